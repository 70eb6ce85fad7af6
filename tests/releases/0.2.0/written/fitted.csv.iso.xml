<?xml version="1.0" encoding="UTF-8"?>
<gmd:MD_Metadata xmlns:gmd="http://www.isotc211.org/2005/gmd" xmlns:gco="http://www.isotc211.org/2005/gco" xmlns:gmx="http://www.isotc211.org/2005/gmx" xmlns:gml="http://www.opengis.net/gml/3.2" xmlns:xlink="http://www.w3.org/1999/xlink" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xmlns:xs="http://www.w3.org/2001/XMLSchema" xsi:schemaLocation="http://www.isotc211.org/2005/gmd http://schemas.opengis.net/iso/19139/20070417/gmd/gmd.xsd http://www.isotc211.org/2005/gmx http://schemas.opengis.net/iso/19139/20070417/gmx/gmx.xsd">
  <gmd:fileIdentifier>
    <gco:CharacterString>3c853c1e-ded3-5f6c-90c7-84661a173f0d</gco:CharacterString>
  </gmd:fileIdentifier>
  <gmd:language>
    <gmd:LanguageCode codeList="http://www.loc.gov/standards/iso639-2/" codeListValue="eng">eng</gmd:LanguageCode>
  </gmd:language>
  <gmd:characterSet>
    <gmd:MD_CharacterSetCode codeList="http://standards.iso.org/iso/19139/resources/gmxCodelists.xml#MD_CharacterSetCode" codeListValue="utf8">utf8</gmd:MD_CharacterSetCode>
  </gmd:characterSet>
  <gmd:hierarchyLevel>
    <gmd:MD_ScopeCode codeList="http://standards.iso.org/iso/19139/resources/gmxCodelists.xml#MD_ScopeCode" codeListValue="dataset">dataset</gmd:MD_ScopeCode>
  </gmd:hierarchyLevel>
  <gmd:contact>
    <gmd:CI_ResponsibleParty>
      <gmd:organisationName gco:nilReason="missing" />
      <gmd:contactInfo>
        <gmd:CI_Contact>
          <gmd:address>
            <gmd:CI_Address>
              <gmd:electronicMailAddress gco:nilReason="missing" />
            </gmd:CI_Address>
          </gmd:address>
        </gmd:CI_Contact>
      </gmd:contactInfo>
      <gmd:role>
        <gmd:CI_RoleCode codeList="http://standards.iso.org/iso/19139/resources/gmxCodelists.xml#CI_RoleCode" codeListValue="pointOfContact">pointOfContact</gmd:CI_RoleCode>
      </gmd:role>
    </gmd:CI_ResponsibleParty>
  </gmd:contact>
  <gmd:dateStamp>
    <gco:DateTime>2026-12-24T19:44:35Z</gco:DateTime>
  </gmd:dateStamp>
  <gmd:metadataStandardName>
    <gco:CharacterString>ISO 19115</gco:CharacterString>
  </gmd:metadataStandardName>
  <gmd:metadataStandardVersion>
    <gco:CharacterString>2003/Cor.1:2006</gco:CharacterString>
  </gmd:metadataStandardVersion>
  <gmd:referenceSystemInfo>
    <gmd:MD_ReferenceSystem>
      <gmd:referenceSystemIdentifier>
        <gmd:RS_Identifier>
          <gmd:code>
            <gmx:Anchor xlink:href="http://www.opengis.net/def/crs/EPSG/0/3763">EPSG:3763</gmx:Anchor>
          </gmd:code>
        </gmd:RS_Identifier>
      </gmd:referenceSystemIdentifier>
    </gmd:MD_ReferenceSystem>
  </gmd:referenceSystemInfo>
  <gmd:referenceSystemInfo>
    <gmd:MD_ReferenceSystem>
      <gmd:referenceSystemIdentifier>
        <gmd:RS_Identifier>
          <gmd:code>
            <gmx:Anchor xlink:href="http://www.opengis.net/def/crs/EPSG/0/5780">EPSG:5780</gmx:Anchor>
          </gmd:code>
        </gmd:RS_Identifier>
      </gmd:referenceSystemIdentifier>
    </gmd:MD_ReferenceSystem>
  </gmd:referenceSystemInfo>
  <gmd:identificationInfo>
    <gmd:MD_DataIdentification>
      <gmd:citation>
        <gmd:CI_Citation>
          <gmd:title gco:nilReason="missing" />
          <gmd:date>
            <gmd:CI_Date>
              <gmd:date>
                <gco:Date>2026-12-24</gco:Date>
              </gmd:date>
              <gmd:dateType>
                <gmd:CI_DateTypeCode codeList="http://standards.iso.org/iso/19139/resources/gmxCodelists.xml#CI_DateTypeCode" codeListValue="creation">creation</gmd:CI_DateTypeCode>
              </gmd:dateType>
            </gmd:CI_Date>
          </gmd:date>
          <gmd:identifier>
            <gmd:MD_Identifier>
              <gmd:code>
                <gco:CharacterString>urn:uuid:3c853c1e-ded3-5f6c-90c7-84661a173f0d</gco:CharacterString>
              </gmd:code>
            </gmd:MD_Identifier>
          </gmd:identifier>
        </gmd:CI_Citation>
      </gmd:citation>
      <gmd:abstract gco:nilReason="missing" />
      <gmd:pointOfContact>
        <gmd:CI_ResponsibleParty>
          <gmd:organisationName gco:nilReason="missing" />
          <gmd:contactInfo>
            <gmd:CI_Contact>
              <gmd:address>
                <gmd:CI_Address>
                  <gmd:electronicMailAddress gco:nilReason="missing" />
                </gmd:CI_Address>
              </gmd:address>
            </gmd:CI_Contact>
          </gmd:contactInfo>
          <gmd:role>
            <gmd:CI_RoleCode codeList="http://standards.iso.org/iso/19139/resources/gmxCodelists.xml#CI_RoleCode" codeListValue="pointOfContact">pointOfContact</gmd:CI_RoleCode>
          </gmd:role>
        </gmd:CI_ResponsibleParty>
      </gmd:pointOfContact>
      <gmd:spatialRepresentationType>
        <gmd:MD_SpatialRepresentationTypeCode codeList="http://standards.iso.org/iso/19139/resources/gmxCodelists.xml#MD_SpatialRepresentationTypeCode" codeListValue="textTable">textTable</gmd:MD_SpatialRepresentationTypeCode>
      </gmd:spatialRepresentationType>
      <gmd:language>
        <gmd:LanguageCode codeList="http://www.loc.gov/standards/iso639-2/" codeListValue="und">und</gmd:LanguageCode>
      </gmd:language>
      <gmd:extent>
        <gmd:EX_Extent>
          <gmd:geographicElement>
            <gmd:EX_GeographicBoundingBox>
              <gmd:westBoundLongitude>
                <gco:Decimal>-7.61544</gco:Decimal>
              </gmd:westBoundLongitude>
              <gmd:eastBoundLongitude>
                <gco:Decimal>-7.60364</gco:Decimal>
              </gmd:eastBoundLongitude>
              <gmd:southBoundLatitude>
                <gco:Decimal>40.32089</gco:Decimal>
              </gmd:southBoundLatitude>
              <gmd:northBoundLatitude>
                <gco:Decimal>40.32456</gco:Decimal>
              </gmd:northBoundLatitude>
            </gmd:EX_GeographicBoundingBox>
          </gmd:geographicElement>
        </gmd:EX_Extent>
      </gmd:extent>
    </gmd:MD_DataIdentification>
  </gmd:identificationInfo>
  <gmd:distributionInfo>
    <gmd:MD_Distribution>
      <gmd:distributionFormat>
        <gmd:MD_Format>
          <gmd:name>
            <gco:CharacterString>CSV</gco:CharacterString>
          </gmd:name>
          <gmd:version gco:nilReason="unknown" />
        </gmd:MD_Format>
      </gmd:distributionFormat>
    </gmd:MD_Distribution>
  </gmd:distributionInfo>
  <gmd:dataQualityInfo>
    <gmd:DQ_DataQuality>
      <gmd:scope>
        <gmd:DQ_Scope>
          <gmd:level>
            <gmd:MD_ScopeCode codeList="http://standards.iso.org/iso/19139/resources/gmxCodelists.xml#MD_ScopeCode" codeListValue="dataset">dataset</gmd:MD_ScopeCode>
          </gmd:level>
        </gmd:DQ_Scope>
      </gmd:scope>
      <gmd:report>
        <gmd:DQ_DomainConsistency>
          <gmd:result>
            <gmd:DQ_ConformanceResult>
              <gmd:specification>
                <gmd:CI_Citation>
                  <gmd:title>
                    <gmx:Anchor xlink:href="http://data.europa.eu/eli/reg/2010/1089">COMMISSION REGULATION (EU) No 1089/2010 of 23 November 2010 implementing Directive 2007/2/EC of the European Parliament and of the Council as regards interoperability of spatial data sets and services</gmx:Anchor>
                  </gmd:title>
                  <gmd:date>
                    <gmd:CI_Date>
                      <gmd:date>
                        <gco:Date>2010-12-08</gco:Date>
                      </gmd:date>
                      <gmd:dateType>
                        <gmd:CI_DateTypeCode codeList="http://standards.iso.org/iso/19139/resources/gmxCodelists.xml#CI_DateTypeCode" codeListValue="publication">publication</gmd:CI_DateTypeCode>
                      </gmd:dateType>
                    </gmd:CI_Date>
                  </gmd:date>
                </gmd:CI_Citation>
              </gmd:specification>
              <gmd:explanation>
                <gco:CharacterString>Conformity was not evaluated.</gco:CharacterString>
              </gmd:explanation>
              <gmd:pass gco:nilReason="unknown" />
            </gmd:DQ_ConformanceResult>
          </gmd:result>
        </gmd:DQ_DomainConsistency>
      </gmd:report>
      <gmd:report>
        <gmd:DQ_AbsoluteExternalPositionalAccuracy>
          <gmd:nameOfMeasure>
            <gco:CharacterString>Root mean square error of planimetry</gco:CharacterString>
          </gmd:nameOfMeasure>
          <gmd:measureIdentification>
            <gmd:RS_Identifier>
              <gmd:code>
                <gco:CharacterString>47</gco:CharacterString>
              </gmd:code>
              <gmd:codeSpace>
                <gco:CharacterString>ISO 19157</gco:CharacterString>
              </gmd:codeSpace>
            </gmd:RS_Identifier>
          </gmd:measureIdentification>
          <gmd:measureDescription>
            <gco:CharacterString>Estimated horizontal accuracy (RMSE): 0.020 m. This figure is a lower bound: it does not include the unknown error of the source data.</gco:CharacterString>
          </gmd:measureDescription>
          <gmd:evaluationMethodType>
            <gmd:DQ_EvaluationMethodTypeCode codeList="http://standards.iso.org/iso/19139/resources/gmxCodelists.xml#DQ_EvaluationMethodTypeCode" codeListValue="indirect">indirect</gmd:DQ_EvaluationMethodTypeCode>
          </gmd:evaluationMethodType>
          <gmd:evaluationMethodDescription>
            <gco:CharacterString>Root sum of squares of independent errors: the source data: unknown; Datum 73 to ETRS89, fitted to marks.csv [user]: 0.020 m; ETRS89 / Portugal TM06 [EPSG]: 0 m.</gco:CharacterString>
          </gmd:evaluationMethodDescription>
          <gmd:dateTime>
            <gco:DateTime>2026-12-24T19:44:35Z</gco:DateTime>
          </gmd:dateTime>
          <gmd:result>
            <gmd:DQ_QuantitativeResult>
              <gmd:valueUnit xlink:href="http://www.opengis.net/def/uom/EPSG/0/9001" />
              <gmd:value>
                <gco:Record xsi:type="xs:double">0.0199</gco:Record>
              </gmd:value>
            </gmd:DQ_QuantitativeResult>
          </gmd:result>
        </gmd:DQ_AbsoluteExternalPositionalAccuracy>
      </gmd:report>
      <gmd:lineage>
        <gmd:LI_Lineage>
          <gmd:statement>
            <gco:CharacterString>fitted.csv was made from points.csv by Melrica 0.2.0 on 2026-12-24. Coordinates were taken from Datum 73 / Modified Portuguese Grid + Cascais height (EPSG:27493+5780) to ETRS89 / Portugal TM06 + Cascais height (EPSG:3763+5780) by these operations: Datum 73 to ETRS89, fitted to marks.csv; ETRS89 / Portugal TM06 [EPSG:3763]. Estimated horizontal accuracy (RMSE): 0.020 m. This figure is a lower bound: it does not include the unknown error of the source data. Estimated vertical accuracy (RMSE): unknown. Notes: points.csv was read with x as x (east), y as y (north), H as z. To use other columns, name them in input.columns. The CRS is taken to be EPSG:27493+5780, as input.crs says. The full lineage is in fitted.csv.lineage.json.</gco:CharacterString>
          </gmd:statement>
          <gmd:processStep>
            <gmd:LI_ProcessStep>
              <gmd:description>
                <gco:CharacterString>Datum change by Helmert transformation, from EPSG:27493+5780 to EPSG:4258+5780. Operation: Datum 73 to ETRS89, fitted to marks.csv. Method: Helmert, position vector. Publisher: user. This is not an official operation. Parameters: tx = -234.665256 m; ty = 108.175192 m; tz = 23.942073 m; rx = 0.81305541″; ry = -0.19588289″; rz = 0.83178599″; s = -6.3670589 ppm; convention = position_vector; heights = left alone. File: parameters.yaml, SHA-256 a26ac40a4ce65358f5acfefc7f56fc54a2bacddd4e370eb6c0361d4f5833c4c2. Accuracy: horizontal 0.020 m. Software: melrica 0.2.0, pyproj 3.7.2, rasterio 1.4.4, pyogrio 0.13.0, numpy 2.4.6, numba 0.68.1, scipy 1.17.1, shapely 2.2.0, pyarrow 27.0.0, lazrs 0.8.2, PROJ 9.5.1, EPSG v11.022, python 3.11.7.</gco:CharacterString>
              </gmd:description>
              <gmd:dateTime>
                <gco:DateTime>2026-12-24T19:44:35Z</gco:DateTime>
              </gmd:dateTime>
            </gmd:LI_ProcessStep>
          </gmd:processStep>
          <gmd:processStep>
            <gmd:LI_ProcessStep>
              <gmd:description>
                <gco:CharacterString>Change of map projection, from EPSG:4258+5780 to EPSG:3763+5780. Operation: ETRS89 / Portugal TM06 [EPSG:3763]. Method: Transverse Mercator. Publisher: EPSG. Parameters: Latitude of natural origin = 39.6682583333333 degree; Longitude of natural origin = -8.13310833333333 degree; Scale factor at natural origin = 1 unity; False easting = 0 metre; False northing = 0 metre; proj = +proj=tmerc +lat_0=39.6682583333333 +lon_0=-8.13310833333333 +k=1 +x_0=0 +y_0=0 +ellps=GRS80. Software: melrica 0.2.0, pyproj 3.7.2, rasterio 1.4.4, pyogrio 0.13.0, numpy 2.4.6, numba 0.68.1, scipy 1.17.1, shapely 2.2.0, pyarrow 27.0.0, lazrs 0.8.2, PROJ 9.5.1, EPSG v11.022, python 3.11.7.</gco:CharacterString>
              </gmd:description>
              <gmd:dateTime>
                <gco:DateTime>2026-12-24T19:44:35Z</gco:DateTime>
              </gmd:dateTime>
            </gmd:LI_ProcessStep>
          </gmd:processStep>
          <gmd:source>
            <gmd:LI_Source>
              <gmd:description>
                <gco:CharacterString>Input: points.csv, 47 bytes, SHA-256 b950889aa274530b49874817a3f9733b0a67a6c091572023ea9ccc99eb189c24. Reference system: Datum 73 / Modified Portuguese Grid + Cascais height (EPSG:27493+5780).</gco:CharacterString>
              </gmd:description>
              <gmd:sourceReferenceSystem>
                <gmd:MD_ReferenceSystem>
                  <gmd:referenceSystemIdentifier>
                    <gmd:RS_Identifier>
                      <gmd:code>
                        <gmx:Anchor xlink:href="http://www.opengis.net/def/crs/EPSG/0/27493">EPSG:27493</gmx:Anchor>
                      </gmd:code>
                    </gmd:RS_Identifier>
                  </gmd:referenceSystemIdentifier>
                </gmd:MD_ReferenceSystem>
              </gmd:sourceReferenceSystem>
            </gmd:LI_Source>
          </gmd:source>
          <gmd:source>
            <gmd:LI_Source>
              <gmd:description>
                <gco:CharacterString>Transformation parameters: parameters.yaml, 1300 bytes, SHA-256 a26ac40a4ce65358f5acfefc7f56fc54a2bacddd4e370eb6c0361d4f5833c4c2.</gco:CharacterString>
              </gmd:description>
            </gmd:LI_Source>
          </gmd:source>
        </gmd:LI_Lineage>
      </gmd:lineage>
    </gmd:DQ_DataQuality>
  </gmd:dataQualityInfo>
</gmd:MD_Metadata>
