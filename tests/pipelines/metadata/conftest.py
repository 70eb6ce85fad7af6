import pytest
from lxml import etree


@pytest.fixture(scope="session")
def iso_schema(shared):
    return etree.XMLSchema(etree.parse(shared / "iso19139" / "all.xsd"))
