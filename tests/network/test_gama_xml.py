import gzip
import math

import numpy as np
import pytest

from trunnion.analysis.network.model import Role
from trunnion.formats.gama_xml import read_gama_xml
from trunnion.readings.errors import InputError

ARCSEC, CC = math.radians(1 / 3600), math.pi / 2e6


def document(body, defaults="", before=""):
    return (
        f"<gama-local><network>{before}\n<points-observations {defaults}>\n{body}\n"
        "</points-observations></network></gama-local>"
    )


@pytest.fixture
def read(tmp_path):
    def run(content, **options):
        (path := tmp_path / "network.gkf").write_bytes(
            content if isinstance(content, bytes) else content.encode()
        )
        return read_gama_xml(path, **options)

    return run


def test_the_spelling_of_each_angle_decides_its_unit(read):
    rows = "".join(
        f'<direction to="B" val="{value}"/>'
        for value in (" 12.5 ", "11-15-00", "-0-30-0.0", "0-74-60", "1e-2")
    )
    observations = read(document(f'<obs from="A">{rows}</obs>', 'direction-stdev="3"')).observations
    assert np.degrees(observations.value) == pytest.approx([11.25, 11.25, 359.5, 1.25, 0.009])
    assert observations.sigma == pytest.approx([3 * CC, 3 * ARCSEC, 3 * ARCSEC, 3 * ARCSEC, 3 * CC])


def test_default_standard_deviations(read):
    body = (
        '<obs from="A"><distance to="B" val="4000"/><s-distance to="B" val="4000" stdev="7"/></obs>'
        '<height-differences><dh from="A" to="B" val="1" dist="9"/>'
        '<dh from="A" to="B" val="1" dist="9" stdev="1"/>'
        "</height-differences>"
    )
    network = read(document(body, 'distance-stdev="2 3 0.5"', '<parameters sigma-apr="4"/>'))
    assert 1000 * network.observations.sigma == pytest.approx([8, 7, 12, 1])


def test_a_covariance_band_in_mixed_units_overrules_stdev(read):
    body = (
        '<obs from="A"><distance to="B" val="9" stdev="99"/><azimuth to="B" val="1-0-0"/>'
        '<angle to="B" rs="C" val="5"/>'
        '<cov-mat dim="3" band="1">4 1\n9 0 16</cov-mat></obs>'
    )
    network = read(document(body))
    assert network.observations.sigma == pytest.approx([2e-3, 3 * ARCSEC, 4 * CC])
    assert [column.tolist() for column in vars(network.covariances).values()] == [
        [0],
        [1],
        [pytest.approx(1e-3 * ARCSEC)],
    ]
    assert network.points_of(2) == ("A", "B", "C")


def test_points_keep_what_a_later_declaration_does_not_mention(read):
    body = (
        '<obs from="7"><s-distance to=" a   b " val="5" stdev="1"/></obs>'
        '<point id="a b" x="1" y="2" adj="XYz"/>'
        '<point id="007" z="" fix="Z" adj="xyz"/><point id="a b" z="3" fix="z"/>'
    )
    points = read(document(body)).points
    assert (points.names, points.declared.tolist()) == (("a b", "007", "7"), [True, True, False])
    assert points.xyz[0].tolist() == [1, 2, 3]
    assert points.roles[:2, 1:].tolist() == [[Role.DATUM, Role.FIXED], [Role.ADJUSTED, Role.FIXED]]


def test_instrument_heights_apply_to_sloping_sights_only(read):
    rows = '<s-distance to="B" val="5" to_dh="2"/><s-distance to="B" val="5" from_dh="0"/>'
    rows += '<distance to="B" val="5"/>'
    network = read(document(f'<obs from="A" from_dh="1.5">{rows}</obs>', 'distance-stdev="1"'))
    assert network.observations.height_offset.tolist() == [0.5, 0, 0]


@pytest.mark.parametrize(
    ("name", "declared", "codec"),
    [
        ("Žižkov", "", "utf-8"),
        ("Žižkov", "utf-8", "utf-8-sig"),
        ("Žižkov", "UTF-16", "utf-16"),
        ("Žižkov", "UTF-16", "utf-8"),
        ("Žižkov", "utf-8", "utf-16-be"),
        ("Žižkov", "iso-8859-2", "iso-8859-2"),
        ("Žižkov", "windows-1250", "cp1250"),
        ("三角点", "Shift_JIS", "shift_jis"),
    ],
)
def test_declared_encodings_and_byte_order_marks(read, name, declared, codec):
    declaration = f'<?xml version="1.0" encoding="{declared}"?>\r\n' * bool(declared)
    content = (declaration + document(f'<point id="{name}"/>')).encode(codec)
    assert read(content).points.names == read(gzip.compress(content)).points.names == (name,)


def test_an_external_dtd_is_never_loaded(read, tmp_path):
    (dtd := tmp_path / "gama.dtd").write_text('<!ENTITY name "loaded">', encoding="utf-8")
    doctype = f'<!DOCTYPE gama-local\nSYSTEM "{dtd.as_uri()}">'
    assert read(doctype + document('<point id="A&amp;B"/>')).points.names == ("A&B",)
    with pytest.raises(InputError, match=r"line 4: .*undefined entity"):
        read(doctype + document('<point id="A&name;"/>'))


def test_entities_are_refused(read):
    with pytest.raises(InputError, match="entities"):
        read('<!DOCTYPE gama-local [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;">]>' + document('<point id="&b;"/>'))


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("<pont/>", "Did you mean point"),
        ('<point id="A" fixed="xy"/>', "Did you mean fix"),
        ("<obs>" * 100_000, "does not belong inside <obs>"),
        ("hello", "stray text"),
        ("<obs><</obs>", "not well-formed"),
        ('<point id="A" x="1"/>', "only one of x and y"),
        ('<point id="A" x="1,5" y="2"/>', "not a number"),
        ('<point id="A" z="nan"/>', "not a number"),
        ('<point id="A" z="1e300"/>', "out of range"),
        ('<point id="A" adj="x"/>', "not known"),
        ('<obs><direction to="B" val="1" stdev="1"/></obs>', "from is missing"),
        ('<obs from="A"><direction to="B" val="1-2" stdev="1"/></obs>', "not an angle"),
        ('<obs from="A"><direction to="B" val="1"/></obs>', "no standard deviation"),
        ('<obs from="A"><distance to="B" val="1" stdev="0"/></obs>', "no standard deviation"),
        ('<obs from="A"><distance to="B" val="-1" stdev="1"/></obs>', "not above zero"),
        ('<obs from="A"><distance to="A" val="1" stdev="1"/></obs>', "one point twice"),
        ('<obs from="A"><distance to="B" stdev="1"/></obs>', "--planned"),
        ('<coordinates><point id="A" z="1"/></coordinates>', "no <cov-mat>"),
        (
            '<coordinates><point id="A" z="1"/><cov-mat dim="2" band="0">1 1</cov-mat></coordinates>',
            "has 1 obs",
        ),
        (
            '<coordinates><point id="A" z="1"/><cov-mat dim="1" band="0">1 1</cov-mat></coordinates>',
            "2 numbers",
        ),
        (
            '<coordinates><point id="A" z="1"/><cov-mat dim="1" band="0">-1</cov-mat></coordinates>',
            "definite",
        ),
    ],
    ids=lambda value: value[:30],
)
def test_errors_give_file_line_cause_and_cure(read, body, message):
    with pytest.raises(InputError, match=r"network\.gkf, line 3: ") as caught:
        read(document(body))
    assert message in str(caught.value)
    assert caught.value.cure
