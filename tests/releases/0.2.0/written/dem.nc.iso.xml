<?xml version="1.0" encoding="UTF-8"?>
<gmd:MD_Metadata xmlns:gmd="http://www.isotc211.org/2005/gmd" xmlns:gco="http://www.isotc211.org/2005/gco" xmlns:gmx="http://www.isotc211.org/2005/gmx" xmlns:gml="http://www.opengis.net/gml/3.2" xmlns:xlink="http://www.w3.org/1999/xlink" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xmlns:xs="http://www.w3.org/2001/XMLSchema" xsi:schemaLocation="http://www.isotc211.org/2005/gmd http://schemas.opengis.net/iso/19139/20070417/gmd/gmd.xsd http://www.isotc211.org/2005/gmx http://schemas.opengis.net/iso/19139/20070417/gmx/gmx.xsd">
  <gmd:fileIdentifier>
    <gco:CharacterString>6b93dc26-f0b5-503e-aeec-84f604144da6</gco:CharacterString>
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
    <gco:DateTime>2026-12-24T19:44:40Z</gco:DateTime>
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
            <gmx:Anchor xlink:href="http://www.opengis.net/def/crs/EPSG/0/5621">EPSG:5621</gmx:Anchor>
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
                <gco:CharacterString>urn:uuid:6b93dc26-f0b5-503e-aeec-84f604144da6</gco:CharacterString>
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
      <gmd:descriptiveKeywords>
        <gmd:MD_Keywords>
          <gmd:keyword>
            <gmx:Anchor xlink:href="http://inspire.ec.europa.eu/theme/el">Elevation</gmx:Anchor>
          </gmd:keyword>
          <gmd:thesaurusName>
            <gmd:CI_Citation>
              <gmd:title>
                <gmx:Anchor xlink:href="http://www.eionet.europa.eu/gemet/inspire_themes">GEMET - INSPIRE themes, version 1.0</gmx:Anchor>
              </gmd:title>
              <gmd:date>
                <gmd:CI_Date>
                  <gmd:date>
                    <gco:Date>2008-06-01</gco:Date>
                  </gmd:date>
                  <gmd:dateType>
                    <gmd:CI_DateTypeCode codeList="http://standards.iso.org/iso/19139/resources/gmxCodelists.xml#CI_DateTypeCode" codeListValue="publication">publication</gmd:CI_DateTypeCode>
                  </gmd:dateType>
                </gmd:CI_Date>
              </gmd:date>
            </gmd:CI_Citation>
          </gmd:thesaurusName>
        </gmd:MD_Keywords>
      </gmd:descriptiveKeywords>
      <gmd:spatialRepresentationType>
        <gmd:MD_SpatialRepresentationTypeCode codeList="http://standards.iso.org/iso/19139/resources/gmxCodelists.xml#MD_SpatialRepresentationTypeCode" codeListValue="grid">grid</gmd:MD_SpatialRepresentationTypeCode>
      </gmd:spatialRepresentationType>
      <gmd:spatialResolution>
        <gmd:MD_Resolution>
          <gmd:distance>
            <gco:Distance uom="m">10.00</gco:Distance>
          </gmd:distance>
        </gmd:MD_Resolution>
      </gmd:spatialResolution>
      <gmd:language>
        <gmd:LanguageCode codeList="http://www.loc.gov/standards/iso639-2/" codeListValue="zxx">zxx</gmd:LanguageCode>
      </gmd:language>
      <gmd:topicCategory>
        <gmd:MD_TopicCategoryCode>elevation</gmd:MD_TopicCategoryCode>
      </gmd:topicCategory>
      <gmd:extent>
        <gmd:EX_Extent>
          <gmd:geographicElement>
            <gmd:EX_GeographicBoundingBox>
              <gmd:westBoundLongitude>
                <gco:Decimal>-7.61555</gco:Decimal>
              </gmd:westBoundLongitude>
              <gmd:eastBoundLongitude>
                <gco:Decimal>-7.61353</gco:Decimal>
              </gmd:eastBoundLongitude>
              <gmd:southBoundLatitude>
                <gco:Decimal>40.31977</gco:Decimal>
              </gmd:southBoundLatitude>
              <gmd:northBoundLatitude>
                <gco:Decimal>40.32105</gco:Decimal>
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
            <gco:CharacterString>NetCDF</gco:CharacterString>
          </gmd:name>
          <gmd:version>
            <gco:CharacterString>4</gco:CharacterString>
          </gmd:version>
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
        <gmd:DQ_GriddedDataPositionalAccuracy>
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
            <gco:CharacterString>Estimated horizontal accuracy (RMSE): 0.67 m.</gco:CharacterString>
          </gmd:measureDescription>
          <gmd:evaluationMethodType>
            <gmd:DQ_EvaluationMethodTypeCode codeList="http://standards.iso.org/iso/19139/resources/gmxCodelists.xml#DQ_EvaluationMethodTypeCode" codeListValue="indirect">indirect</gmd:DQ_EvaluationMethodTypeCode>
          </gmd:evaluationMethodType>
          <gmd:evaluationMethodDescription>
            <gco:CharacterString>Root sum of squares of independent errors: the source data: 0.5 m; Datum 73 to ETRS89 (5) (earlier) [DGT]: 0.45 m (RMS against the official grid, EPSG:6189; the publisher states a bound of 2 m); ETRS89 / Portugal TM06 (earlier) [EPSG]: 0 m; bilinear resampling (earlier): 0.001 m.</gco:CharacterString>
          </gmd:evaluationMethodDescription>
          <gmd:dateTime>
            <gco:DateTime>2026-12-24T19:44:40Z</gco:DateTime>
          </gmd:dateTime>
          <gmd:result>
            <gmd:DQ_QuantitativeResult>
              <gmd:valueUnit xlink:href="http://www.opengis.net/def/uom/EPSG/0/9001" />
              <gmd:value>
                <gco:Record xsi:type="xs:double">0.6727</gco:Record>
              </gmd:value>
            </gmd:DQ_QuantitativeResult>
          </gmd:result>
        </gmd:DQ_GriddedDataPositionalAccuracy>
      </gmd:report>
      <gmd:report>
        <gmd:DQ_AbsoluteExternalPositionalAccuracy>
          <gmd:nameOfMeasure>
            <gco:CharacterString>Root mean square error</gco:CharacterString>
          </gmd:nameOfMeasure>
          <gmd:measureIdentification>
            <gmd:RS_Identifier>
              <gmd:code>
                <gco:CharacterString>39</gco:CharacterString>
              </gmd:code>
              <gmd:codeSpace>
                <gco:CharacterString>ISO 19157</gco:CharacterString>
              </gmd:codeSpace>
            </gmd:RS_Identifier>
          </gmd:measureIdentification>
          <gmd:measureDescription>
            <gco:CharacterString>Estimated vertical accuracy (RMSE): 0.31 m.</gco:CharacterString>
          </gmd:measureDescription>
          <gmd:evaluationMethodType>
            <gmd:DQ_EvaluationMethodTypeCode codeList="http://standards.iso.org/iso/19139/resources/gmxCodelists.xml#DQ_EvaluationMethodTypeCode" codeListValue="indirect">indirect</gmd:DQ_EvaluationMethodTypeCode>
          </gmd:evaluationMethodType>
          <gmd:evaluationMethodDescription>
            <gco:CharacterString>Root sum of squares of independent errors: the source data: 0.3 m; Cascais height to EVRF2007 height (PT_CASC / OH to EVRF2007) (earlier) [CRS-EU (BKG, EuroGeographics, EUREF)]: 0.012 m (the publisher's RMS); Datum 73 to ETRS89 (5) as a shift on slopes (earlier): 0.042 m; resampling at the edges of the data (earlier): 0.048 m; bilinear resampling (earlier): 0.00003 m.</gco:CharacterString>
          </gmd:evaluationMethodDescription>
          <gmd:dateTime>
            <gco:DateTime>2026-12-24T19:44:40Z</gco:DateTime>
          </gmd:dateTime>
          <gmd:result>
            <gmd:DQ_QuantitativeResult>
              <gmd:valueUnit xlink:href="http://www.opengis.net/def/uom/EPSG/0/9001" />
              <gmd:value>
                <gco:Record xsi:type="xs:double">0.3068</gco:Record>
              </gmd:value>
            </gmd:DQ_QuantitativeResult>
          </gmd:result>
        </gmd:DQ_AbsoluteExternalPositionalAccuracy>
      </gmd:report>
      <gmd:lineage>
        <gmd:LI_Lineage>
          <gmd:statement>
            <gco:CharacterString>dem.tif was made from dem.tif by Melrica 0.2.0 on 2026-12-24. Coordinates were taken from Datum 73 / Modified Portuguese Grid + Cascais height (EPSG:27493+5780) to ETRS89 / Portugal TM06 + EVRF2007 height (EPSG:3763+5621) by these operations: Datum 73 to ETRS89 (5) [EPSG:5037]; ETRS89 / Portugal TM06 [EPSG:3763]; Cascais height to EVRF2007 height (PT_CASC / OH to EVRF2007) [crs-eu-cascais-evrf2007]. dem.nc was made from dem.tif by Melrica 0.2.0 on 2026-12-24. The coordinates were not changed. Estimated horizontal accuracy (RMSE): 0.67 m. Estimated vertical accuracy (RMSE): 0.31 m. Warnings: The heights are already EVRF2007 height, and were left as they are. If they should change, input.crs must say what they are before the conversion. Notes: `helmert` leaves the positions as they are: they are already in ETRS89 / Portugal TM06. PT-TM06 is not on INSPIRE's list of CRSs. For INSPIRE, also offer the data in EPSG:4258 (geographic), EPSG:3041 (TM zone 29) or EPSG:3034 (LCC); for the islands, EPSG:5013 to 5015. The full lineage is in dem.nc.lineage.json.</gco:CharacterString>
          </gmd:statement>
          <gmd:processStep>
            <gmd:LI_ProcessStep>
              <gmd:description>
                <gco:CharacterString>Datum change by Helmert transformation, from EPSG:27493+5780 to EPSG:4258+5780. Operation: Datum 73 to ETRS89 (5) [EPSG:5037]. Method: Helmert, position vector. Publisher: DGT. Parameters: tx = -230.994 m; ty = 102.591 m; tz = 25.199 m; rx = 0.633″; ry = -0.239″; rz = 0.9″; s = 1.95 ppm; convention = position_vector; heights = left alone. Accuracy: horizontal 0.45 m. Software: melrica 0.2.0, pyproj 3.7.2, rasterio 1.4.4, pyogrio 0.13.0, numpy 2.4.6, numba 0.68.1, scipy 1.17.1, shapely 2.2.0, pyarrow 27.0.0, lazrs 0.8.2, PROJ 9.5.1, EPSG v11.022, python 3.11.7.</gco:CharacterString>
              </gmd:description>
              <gmd:dateTime>
                <gco:DateTime>2026-12-24T19:44:34Z</gco:DateTime>
              </gmd:dateTime>
            </gmd:LI_ProcessStep>
          </gmd:processStep>
          <gmd:processStep>
            <gmd:LI_ProcessStep>
              <gmd:description>
                <gco:CharacterString>Change of map projection, from EPSG:4258+5780 to EPSG:3763+5780. Operation: ETRS89 / Portugal TM06 [EPSG:3763]. Method: Transverse Mercator. Publisher: EPSG. Parameters: Latitude of natural origin = 39.6682583333333 degree; Longitude of natural origin = -8.13310833333333 degree; Scale factor at natural origin = 1 unity; False easting = 0 metre; False northing = 0 metre; proj = +proj=tmerc +lat_0=39.6682583333333 +lon_0=-8.13310833333333 +k=1 +x_0=0 +y_0=0 +ellps=GRS80. Software: melrica 0.2.0, pyproj 3.7.2, rasterio 1.4.4, pyogrio 0.13.0, numpy 2.4.6, numba 0.68.1, scipy 1.17.1, shapely 2.2.0, pyarrow 27.0.0, lazrs 0.8.2, PROJ 9.5.1, EPSG v11.022, python 3.11.7.</gco:CharacterString>
              </gmd:description>
              <gmd:dateTime>
                <gco:DateTime>2026-12-24T19:44:34Z</gco:DateTime>
              </gmd:dateTime>
            </gmd:LI_ProcessStep>
          </gmd:processStep>
          <gmd:processStep>
            <gmd:LI_ProcessStep>
              <gmd:description>
                <gco:CharacterString>Change of vertical reference, from EPSG:3763+5780 to EPSG:3763+5621. Operation: Cascais height to EVRF2007 height (PT_CASC / OH to EVRF2007) [crs-eu-cascais-evrf2007]. Method: Vertical Offset and Slope. Publisher: CRS-EU (BKG, EuroGeographics, EUREF). Parameters: offset = -0.25 m; slope_lat = -0.015″; slope_lon = -0.012″; lat_0 = 39.7833333333°; lon_0 = -8.21666666667°. Accuracy: vertical 0.012 m. Software: melrica 0.2.0, pyproj 3.7.2, rasterio 1.4.4, pyogrio 0.13.0, numpy 2.4.6, numba 0.68.1, scipy 1.17.1, shapely 2.2.0, pyarrow 27.0.0, lazrs 0.8.2, PROJ 9.5.1, EPSG v11.022, python 3.11.7.</gco:CharacterString>
              </gmd:description>
              <gmd:dateTime>
                <gco:DateTime>2026-12-24T19:44:34Z</gco:DateTime>
              </gmd:dateTime>
            </gmd:LI_ProcessStep>
          </gmd:processStep>
          <gmd:processStep>
            <gmd:LI_ProcessStep>
              <gmd:description>
                <gco:CharacterString>The cells were resampled once, by bilinear interpolation. Software: melrica 0.2.0, pyproj 3.7.2, rasterio 1.4.4, pyogrio 0.13.0, numpy 2.4.6, numba 0.68.1, scipy 1.17.1, shapely 2.2.0, pyarrow 27.0.0, lazrs 0.8.2, PROJ 9.5.1, EPSG v11.022, python 3.11.7.</gco:CharacterString>
              </gmd:description>
              <gmd:dateTime>
                <gco:DateTime>2026-12-24T19:44:34Z</gco:DateTime>
              </gmd:dateTime>
            </gmd:LI_ProcessStep>
          </gmd:processStep>
          <gmd:source>
            <gmd:LI_Source>
              <gmd:description>
                <gco:CharacterString>Input: dem.tif, 1144 bytes, SHA-256 a292c7cbe4c2753d55206274e84d4e1fb21e48aa56ebd8ecd87d24f7254b8f32. Reference system: Datum 73 / Modified Portuguese Grid + Cascais height (EPSG:27493+5780).</gco:CharacterString>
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
                <gco:CharacterString>Input: dem.tif, 1665 bytes, SHA-256 c30599617de6abe55cec132f4231e6d8873eec0f469fca6c1389225050d6c060. Reference system: ETRS89 / Portugal TM06 + EVRF2007 height (EPSG:3763+5621).</gco:CharacterString>
              </gmd:description>
              <gmd:sourceReferenceSystem>
                <gmd:MD_ReferenceSystem>
                  <gmd:referenceSystemIdentifier>
                    <gmd:RS_Identifier>
                      <gmd:code>
                        <gmx:Anchor xlink:href="http://www.opengis.net/def/crs/EPSG/0/3763">EPSG:3763</gmx:Anchor>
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
                <gco:CharacterString>Input: dem.tif.lineage.json, 12196 bytes, SHA-256 426a1feb6e312dbcd43cc50fc92eae66980b7f99a5b474f5dce53e917e9a550d. Reference system: ETRS89 / Portugal TM06 + EVRF2007 height (EPSG:3763+5621).</gco:CharacterString>
              </gmd:description>
              <gmd:sourceReferenceSystem>
                <gmd:MD_ReferenceSystem>
                  <gmd:referenceSystemIdentifier>
                    <gmd:RS_Identifier>
                      <gmd:code>
                        <gmx:Anchor xlink:href="http://www.opengis.net/def/crs/EPSG/0/3763">EPSG:3763</gmx:Anchor>
                      </gmd:code>
                    </gmd:RS_Identifier>
                  </gmd:referenceSystemIdentifier>
                </gmd:MD_ReferenceSystem>
              </gmd:sourceReferenceSystem>
            </gmd:LI_Source>
          </gmd:source>
        </gmd:LI_Lineage>
      </gmd:lineage>
    </gmd:DQ_DataQuality>
  </gmd:dataQualityInfo>
</gmd:MD_Metadata>
