<?xml version="1.0" encoding="UTF-8"?>
<gmd:MD_Metadata xmlns:gmd="http://www.isotc211.org/2005/gmd" xmlns:gco="http://www.isotc211.org/2005/gco" xmlns:gmx="http://www.isotc211.org/2005/gmx" xmlns:gml="http://www.opengis.net/gml/3.2" xmlns:xlink="http://www.w3.org/1999/xlink" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xmlns:xs="http://www.w3.org/2001/XMLSchema" xsi:schemaLocation="http://www.isotc211.org/2005/gmd http://schemas.opengis.net/iso/19139/20070417/gmd/gmd.xsd http://www.isotc211.org/2005/gmx http://schemas.opengis.net/iso/19139/20070417/gmx/gmx.xsd">
  <gmd:fileIdentifier>
    <gco:CharacterString>c2ebbcf0-5902-5e0e-9f3c-990356ae873c</gco:CharacterString>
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
      <gmd:organisationName>
        <gco:CharacterString>Example Mapping Agency</gco:CharacterString>
      </gmd:organisationName>
      <gmd:contactInfo>
        <gmd:CI_Contact>
          <gmd:address>
            <gmd:CI_Address>
              <gmd:electronicMailAddress>
                <gco:CharacterString>geodata@example.org</gco:CharacterString>
              </gmd:electronicMailAddress>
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
    <gco:DateTime>2026-12-24T19:44:36Z</gco:DateTime>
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
            <gmx:Anchor xlink:href="http://www.opengis.net/def/crs/EPSG/0/4258">EPSG:4258</gmx:Anchor>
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
          <gmd:title>
            <gco:CharacterString>Synthetic points</gco:CharacterString>
          </gmd:title>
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
                <gco:CharacterString>https://data.example.org/id/c2ebbcf0-5902-5e0e-9f3c-990356ae873c</gco:CharacterString>
              </gmd:code>
            </gmd:MD_Identifier>
          </gmd:identifier>
        </gmd:CI_Citation>
      </gmd:citation>
      <gmd:abstract>
        <gco:CharacterString>Synthetic heights.</gco:CharacterString>
      </gmd:abstract>
      <gmd:pointOfContact>
        <gmd:CI_ResponsibleParty>
          <gmd:organisationName>
            <gco:CharacterString>Example Mapping Agency</gco:CharacterString>
          </gmd:organisationName>
          <gmd:contactInfo>
            <gmd:CI_Contact>
              <gmd:address>
                <gmd:CI_Address>
                  <gmd:electronicMailAddress>
                    <gco:CharacterString>geodata@example.org</gco:CharacterString>
                  </gmd:electronicMailAddress>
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
          <gmd:keyword>
            <gmx:Anchor xlink:href="http://inspire.ec.europa.eu/theme/rs">Coordinate reference systems</gmx:Anchor>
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
      <gmd:resourceConstraints>
        <gmd:MD_LegalConstraints>
          <gmd:accessConstraints>
            <gmd:MD_RestrictionCode codeList="http://standards.iso.org/iso/19139/resources/gmxCodelists.xml#MD_RestrictionCode" codeListValue="otherRestrictions">otherRestrictions</gmd:MD_RestrictionCode>
          </gmd:accessConstraints>
          <gmd:otherConstraints>
            <gmx:Anchor xlink:href="http://inspire.ec.europa.eu/metadata-codelist/LimitationsOnPublicAccess/noLimitations">No limitations on public access</gmx:Anchor>
          </gmd:otherConstraints>
        </gmd:MD_LegalConstraints>
      </gmd:resourceConstraints>
      <gmd:resourceConstraints>
        <gmd:MD_LegalConstraints>
          <gmd:useConstraints>
            <gmd:MD_RestrictionCode codeList="http://standards.iso.org/iso/19139/resources/gmxCodelists.xml#MD_RestrictionCode" codeListValue="otherRestrictions">otherRestrictions</gmd:MD_RestrictionCode>
          </gmd:useConstraints>
          <gmd:otherConstraints>
            <gco:CharacterString>CC BY 4.0</gco:CharacterString>
          </gmd:otherConstraints>
        </gmd:MD_LegalConstraints>
      </gmd:resourceConstraints>
      <gmd:spatialRepresentationType>
        <gmd:MD_SpatialRepresentationTypeCode codeList="http://standards.iso.org/iso/19139/resources/gmxCodelists.xml#MD_SpatialRepresentationTypeCode" codeListValue="vector">vector</gmd:MD_SpatialRepresentationTypeCode>
      </gmd:spatialRepresentationType>
      <gmd:language>
        <gmd:LanguageCode codeList="http://www.loc.gov/standards/iso639-2/" codeListValue="und">und</gmd:LanguageCode>
      </gmd:language>
      <gmd:topicCategory>
        <gmd:MD_TopicCategoryCode>elevation</gmd:MD_TopicCategoryCode>
      </gmd:topicCategory>
      <gmd:topicCategory>
        <gmd:MD_TopicCategoryCode>location</gmd:MD_TopicCategoryCode>
      </gmd:topicCategory>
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
                <gco:Decimal>40.32095</gco:Decimal>
              </gmd:southBoundLatitude>
              <gmd:northBoundLatitude>
                <gco:Decimal>40.32450</gco:Decimal>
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
            <gco:CharacterString>GML</gco:CharacterString>
          </gmd:name>
          <gmd:version>
            <gco:CharacterString>3.2.1</gco:CharacterString>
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
            <gco:CharacterString>Estimated horizontal accuracy (RMSE): 0.45 m. This figure is a lower bound: it does not include the unknown error of the source data.</gco:CharacterString>
          </gmd:measureDescription>
          <gmd:evaluationMethodType>
            <gmd:DQ_EvaluationMethodTypeCode codeList="http://standards.iso.org/iso/19139/resources/gmxCodelists.xml#DQ_EvaluationMethodTypeCode" codeListValue="indirect">indirect</gmd:DQ_EvaluationMethodTypeCode>
          </gmd:evaluationMethodType>
          <gmd:evaluationMethodDescription>
            <gco:CharacterString>Root sum of squares of independent errors: the source data: unknown; Datum 73 to ETRS89 (5) [DGT]: 0.45 m (RMS against the official grid, EPSG:6189; the publisher states a bound of 2 m).</gco:CharacterString>
          </gmd:evaluationMethodDescription>
          <gmd:dateTime>
            <gco:DateTime>2026-12-24T19:44:36Z</gco:DateTime>
          </gmd:dateTime>
          <gmd:result>
            <gmd:DQ_QuantitativeResult>
              <gmd:valueUnit xlink:href="http://www.opengis.net/def/uom/EPSG/0/9001" />
              <gmd:value>
                <gco:Record xsi:type="xs:double">0.45</gco:Record>
              </gmd:value>
            </gmd:DQ_QuantitativeResult>
          </gmd:result>
        </gmd:DQ_AbsoluteExternalPositionalAccuracy>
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
            <gco:CharacterString>Estimated vertical accuracy (RMSE): 0.012 m. This figure is a lower bound: it does not include the unknown error of the source data.</gco:CharacterString>
          </gmd:measureDescription>
          <gmd:evaluationMethodType>
            <gmd:DQ_EvaluationMethodTypeCode codeList="http://standards.iso.org/iso/19139/resources/gmxCodelists.xml#DQ_EvaluationMethodTypeCode" codeListValue="indirect">indirect</gmd:DQ_EvaluationMethodTypeCode>
          </gmd:evaluationMethodType>
          <gmd:evaluationMethodDescription>
            <gco:CharacterString>Root sum of squares of independent errors: the source data: unknown; Cascais height to EVRF2007 height (PT_CASC / OH to EVRF2007) [CRS-EU (BKG, EuroGeographics, EUREF)]: 0.012 m (the publisher's RMS).</gco:CharacterString>
          </gmd:evaluationMethodDescription>
          <gmd:dateTime>
            <gco:DateTime>2026-12-24T19:44:36Z</gco:DateTime>
          </gmd:dateTime>
          <gmd:result>
            <gmd:DQ_QuantitativeResult>
              <gmd:valueUnit xlink:href="http://www.opengis.net/def/uom/EPSG/0/9001" />
              <gmd:value>
                <gco:Record xsi:type="xs:double">0.012</gco:Record>
              </gmd:value>
            </gmd:DQ_QuantitativeResult>
          </gmd:result>
        </gmd:DQ_AbsoluteExternalPositionalAccuracy>
      </gmd:report>
      <gmd:lineage>
        <gmd:LI_Lineage>
          <gmd:statement>
            <gco:CharacterString>features.gml was made from points.csv by Melrica 0.2.0 on 2026-12-24. The data was mapped to these INSPIRE feature types: SpotElevation, Pillar. Coordinates were taken from Datum 73 / Modified Portuguese Grid + Cascais height (EPSG:27493+5780) to ETRS89 + EVRF2007 height (EPSG:4258+5621), ETRS89 (EPSG:4258) by these operations: Datum 73 to ETRS89 (5) [EPSG:5037]; Cascais height to EVRF2007 height (PT_CASC / OH to EVRF2007) [crs-eu-cascais-evrf2007]. Estimated horizontal accuracy (RMSE): 0.45 m. This figure is a lower bound: it does not include the unknown error of the source data. Estimated vertical accuracy (RMSE): 0.012 m. This figure is a lower bound: it does not include the unknown error of the source data. Warnings: In points, Z is left out, as INSPIRE lists no 3D CRS for EPSG:4258+5621. It has two: EPSG:4258 with ellipsoidal heights, and with EVRF2000 heights. Notes: points.csv was read with x as x (east), y as y (north), H as z. To use other columns, name them in input.columns. In points, these fields are not mapped: id, x, y, H. The CRS is taken to be EPSG:27493+5780, as input.crs says. The official grid pt_dgt_D73_ETRS89_geo.tif is accurate to 0.1 m, and this Helmert set to 0.45 m. The step `gridshift` uses the grid. The full lineage is in features.gml.lineage.json.</gco:CharacterString>
          </gmd:statement>
          <gmd:processStep>
            <gmd:LI_ProcessStep>
              <gmd:description>
                <gco:CharacterString>Datum change by Helmert transformation, from EPSG:27493+5780 to EPSG:4258+5780. Operation: Datum 73 to ETRS89 (5) [EPSG:5037]. Method: Helmert, position vector. Publisher: DGT. Parameters: tx = -230.994 m; ty = 102.591 m; tz = 25.199 m; rx = 0.633″; ry = -0.239″; rz = 0.9″; s = 1.95 ppm; convention = position_vector; heights = left alone. Accuracy: horizontal 0.45 m. Layers: points, points. Software: melrica 0.2.0, pyproj 3.7.2, rasterio 1.4.4, pyogrio 0.13.0, numpy 2.4.6, numba 0.68.1, scipy 1.17.1, shapely 2.2.0, pyarrow 27.0.0, lazrs 0.8.2, PROJ 9.5.1, EPSG v11.022, python 3.11.7.</gco:CharacterString>
              </gmd:description>
              <gmd:dateTime>
                <gco:DateTime>2026-12-24T19:44:36Z</gco:DateTime>
              </gmd:dateTime>
              <gmd:processor>
                <gmd:CI_ResponsibleParty>
                  <gmd:organisationName>
                    <gco:CharacterString>Example Mapping Agency</gco:CharacterString>
                  </gmd:organisationName>
                  <gmd:contactInfo>
                    <gmd:CI_Contact>
                      <gmd:address>
                        <gmd:CI_Address>
                          <gmd:electronicMailAddress>
                            <gco:CharacterString>geodata@example.org</gco:CharacterString>
                          </gmd:electronicMailAddress>
                        </gmd:CI_Address>
                      </gmd:address>
                    </gmd:CI_Contact>
                  </gmd:contactInfo>
                  <gmd:role>
                    <gmd:CI_RoleCode codeList="http://standards.iso.org/iso/19139/resources/gmxCodelists.xml#CI_RoleCode" codeListValue="processor">processor</gmd:CI_RoleCode>
                  </gmd:role>
                </gmd:CI_ResponsibleParty>
              </gmd:processor>
            </gmd:LI_ProcessStep>
          </gmd:processStep>
          <gmd:processStep>
            <gmd:LI_ProcessStep>
              <gmd:description>
                <gco:CharacterString>Change of vertical reference, from EPSG:4258+5780 to EPSG:4258+5621. Operation: Cascais height to EVRF2007 height (PT_CASC / OH to EVRF2007) [crs-eu-cascais-evrf2007]. Method: Vertical Offset and Slope. Publisher: CRS-EU (BKG, EuroGeographics, EUREF). Parameters: offset = -0.25 m; slope_lat = -0.015″; slope_lon = -0.012″; lat_0 = 39.7833333333°; lon_0 = -8.21666666667°. Accuracy: vertical 0.012 m. Layers: points, points. Software: melrica 0.2.0, pyproj 3.7.2, rasterio 1.4.4, pyogrio 0.13.0, numpy 2.4.6, numba 0.68.1, scipy 1.17.1, shapely 2.2.0, pyarrow 27.0.0, lazrs 0.8.2, PROJ 9.5.1, EPSG v11.022, python 3.11.7.</gco:CharacterString>
              </gmd:description>
              <gmd:dateTime>
                <gco:DateTime>2026-12-24T19:44:36Z</gco:DateTime>
              </gmd:dateTime>
              <gmd:processor>
                <gmd:CI_ResponsibleParty>
                  <gmd:organisationName>
                    <gco:CharacterString>Example Mapping Agency</gco:CharacterString>
                  </gmd:organisationName>
                  <gmd:contactInfo>
                    <gmd:CI_Contact>
                      <gmd:address>
                        <gmd:CI_Address>
                          <gmd:electronicMailAddress>
                            <gco:CharacterString>geodata@example.org</gco:CharacterString>
                          </gmd:electronicMailAddress>
                        </gmd:CI_Address>
                      </gmd:address>
                    </gmd:CI_Contact>
                  </gmd:contactInfo>
                  <gmd:role>
                    <gmd:CI_RoleCode codeList="http://standards.iso.org/iso/19139/resources/gmxCodelists.xml#CI_RoleCode" codeListValue="processor">processor</gmd:CI_RoleCode>
                  </gmd:role>
                </gmd:CI_ResponsibleParty>
              </gmd:processor>
            </gmd:LI_ProcessStep>
          </gmd:processStep>
          <gmd:processStep>
            <gmd:LI_ProcessStep>
              <gmd:description>
                <gco:CharacterString>Mapping of the layer points to the feature type SpotElevation (http://inspire.ec.europa.eu/schemas/el-vec/5.0). Features: 2. Properties: propertyType = height, filled in 2 of 2; geometry = the feature's geometry, filled in 2 of 2; propertyValue = the geometry's Z (EVRF2007 height, EPSG:5621), filled in 2 of 2; spotElevationType = generic, filled in 2 of 2. Void (Unpopulated): beginLifespanVersion, classification. Software: melrica 0.2.0, pyproj 3.7.2, rasterio 1.4.4, pyogrio 0.13.0, numpy 2.4.6, numba 0.68.1, scipy 1.17.1, shapely 2.2.0, pyarrow 27.0.0, lazrs 0.8.2, PROJ 9.5.1, EPSG v11.022, python 3.11.7.</gco:CharacterString>
              </gmd:description>
              <gmd:dateTime>
                <gco:DateTime>2026-12-24T19:44:36Z</gco:DateTime>
              </gmd:dateTime>
              <gmd:processor>
                <gmd:CI_ResponsibleParty>
                  <gmd:organisationName>
                    <gco:CharacterString>Example Mapping Agency</gco:CharacterString>
                  </gmd:organisationName>
                  <gmd:contactInfo>
                    <gmd:CI_Contact>
                      <gmd:address>
                        <gmd:CI_Address>
                          <gmd:electronicMailAddress>
                            <gco:CharacterString>geodata@example.org</gco:CharacterString>
                          </gmd:electronicMailAddress>
                        </gmd:CI_Address>
                      </gmd:address>
                    </gmd:CI_Contact>
                  </gmd:contactInfo>
                  <gmd:role>
                    <gmd:CI_RoleCode codeList="http://standards.iso.org/iso/19139/resources/gmxCodelists.xml#CI_RoleCode" codeListValue="processor">processor</gmd:CI_RoleCode>
                  </gmd:role>
                </gmd:CI_ResponsibleParty>
              </gmd:processor>
            </gmd:LI_ProcessStep>
          </gmd:processStep>
          <gmd:processStep>
            <gmd:LI_ProcessStep>
              <gmd:description>
                <gco:CharacterString>Mapping of the layer points to the feature type Pillar (https://example.org/pillars). Features: 2. Properties: geometry = the feature's geometry, filled in 2 of 2; order = first, filled in 2 of 2. Software: melrica 0.2.0, pyproj 3.7.2, rasterio 1.4.4, pyogrio 0.13.0, numpy 2.4.6, numba 0.68.1, scipy 1.17.1, shapely 2.2.0, pyarrow 27.0.0, lazrs 0.8.2, PROJ 9.5.1, EPSG v11.022, python 3.11.7.</gco:CharacterString>
              </gmd:description>
              <gmd:dateTime>
                <gco:DateTime>2026-12-24T19:44:36Z</gco:DateTime>
              </gmd:dateTime>
              <gmd:processor>
                <gmd:CI_ResponsibleParty>
                  <gmd:organisationName>
                    <gco:CharacterString>Example Mapping Agency</gco:CharacterString>
                  </gmd:organisationName>
                  <gmd:contactInfo>
                    <gmd:CI_Contact>
                      <gmd:address>
                        <gmd:CI_Address>
                          <gmd:electronicMailAddress>
                            <gco:CharacterString>geodata@example.org</gco:CharacterString>
                          </gmd:electronicMailAddress>
                        </gmd:CI_Address>
                      </gmd:address>
                    </gmd:CI_Contact>
                  </gmd:contactInfo>
                  <gmd:role>
                    <gmd:CI_RoleCode codeList="http://standards.iso.org/iso/19139/resources/gmxCodelists.xml#CI_RoleCode" codeListValue="processor">processor</gmd:CI_RoleCode>
                  </gmd:role>
                </gmd:CI_ResponsibleParty>
              </gmd:processor>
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
                <gco:CharacterString>Auxiliary file: pillars.toml, 408 bytes, SHA-256 cce3d8406c7401a6de91e3b62070238f7ed65f8354a47c16850802f9973aea4e.</gco:CharacterString>
              </gmd:description>
            </gmd:LI_Source>
          </gmd:source>
        </gmd:LI_Lineage>
      </gmd:lineage>
    </gmd:DQ_DataQuality>
  </gmd:dataQualityInfo>
</gmd:MD_Metadata>
