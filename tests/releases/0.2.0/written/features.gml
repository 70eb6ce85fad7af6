<?xml version="1.0" encoding="UTF-8"?>
<wfs:FeatureCollection
  xmlns:wfs="http://www.opengis.net/wfs/2.0"
  xmlns:gml="http://www.opengis.net/gml/3.2"
  xmlns:xlink="http://www.w3.org/1999/xlink"
  xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"
  xmlns:el-vec="http://inspire.ec.europa.eu/schemas/el-vec/5.0"
  xmlns:gp="https://example.org/pillars"
  xsi:schemaLocation="http://www.opengis.net/wfs/2.0 http://schemas.opengis.net/wfs/2.0/wfs.xsd http://inspire.ec.europa.eu/schemas/el-vec/5.0 https://inspire.ec.europa.eu/schemas/el-vec/5.0/ElevationVectorElements.xsd https://example.org/pillars https://example.org/pillars.xsd"
  timeStamp="2026-12-24T19:44:31Z"
  numberMatched="4" numberReturned="4"                            >
<wfs:member><el-vec:SpotElevation gml:id="SpotElevation.1.1">
<el-vec:beginLifespanVersion nilReason="http://inspire.ec.europa.eu/codelist/VoidReasonValue/Unpopulated" xsi:nil="true"/>
<el-vec:propertyType xlink:href="http://inspire.ec.europa.eu/codelist/ElevationPropertyTypeValue/height"/>
<el-vec:classification nilReason="http://inspire.ec.europa.eu/codelist/VoidReasonValue/Unpopulated" xsi:nil="true"/>
<el-vec:geometry><gml:Point srsName="http://www.opengis.net/def/crs/EPSG/0/4258" srsDimension="2"><gml:pos>40.320950622537474 -7.615438400770386</gml:pos></gml:Point></el-vec:geometry>
<el-vec:propertyValue srsName="http://www.opengis.net/def/crs/EPSG/0/5621" srsDimension="1">599.742686</el-vec:propertyValue>
<el-vec:spotElevationType xlink:href="http://inspire.ec.europa.eu/codelist/SpotElevationTypeValue/generic"/>
</el-vec:SpotElevation></wfs:member>
<wfs:member><el-vec:SpotElevation gml:id="SpotElevation.1.2">
<el-vec:beginLifespanVersion nilReason="http://inspire.ec.europa.eu/codelist/VoidReasonValue/Unpopulated" xsi:nil="true"/>
<el-vec:propertyType xlink:href="http://inspire.ec.europa.eu/codelist/ElevationPropertyTypeValue/height"/>
<el-vec:classification nilReason="http://inspire.ec.europa.eu/codelist/VoidReasonValue/Unpopulated" xsi:nil="true"/>
<el-vec:geometry><gml:Point srsName="http://www.opengis.net/def/crs/EPSG/0/4258" srsDimension="2"><gml:pos>40.324499646092995 -7.603645208694638</gml:pos></gml:Point></el-vec:geometry>
<el-vec:propertyValue srsName="http://www.opengis.net/def/crs/EPSG/0/5621" srsDimension="1">650.242599</el-vec:propertyValue>
<el-vec:spotElevationType xlink:href="http://inspire.ec.europa.eu/codelist/SpotElevationTypeValue/generic"/>
</el-vec:SpotElevation></wfs:member>
<wfs:member><gp:Pillar gml:id="Pillar.2.1">
<gp:geometry><gml:Point srsName="http://www.opengis.net/def/crs/EPSG/0/4258" srsDimension="2"><gml:pos>40.320950622537474 -7.615438400770386</gml:pos></gml:Point></gp:geometry>
<gp:order xlink:href="https://example.org/order/first"/>
</gp:Pillar></wfs:member>
<wfs:member><gp:Pillar gml:id="Pillar.2.2">
<gp:geometry><gml:Point srsName="http://www.opengis.net/def/crs/EPSG/0/4258" srsDimension="2"><gml:pos>40.324499646092995 -7.603645208694638</gml:pos></gml:Point></gp:geometry>
<gp:order xlink:href="https://example.org/order/first"/>
</gp:Pillar></wfs:member>
<!--
MELRICA_VERSION=0.2.0
MELRICA_SOURCE=points.csv
MELRICA_LINEAGE=Datum 73 to ETRS89 (5) (EPSG:5037, DGT); Cascais height to EVRF2007 height (PT_CASC / OH to EVRF2007) (crs-eu-cascais-evrf2007, CRS-EU (BKG, EuroGeographics, EUREF))
MELRICA_ACCURACY=horizontal 0.45 m from the conversion alone (the error of the source data is unknown); vertical 0.012 m from the conversion alone (the error of the source data is unknown)
-->
</wfs:FeatureCollection>
