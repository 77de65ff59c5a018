"""NWChem's freer syntax, rare line ends, and names that begin with a tilde."""

import numpy as np
import pytest
from typer.testing import CliRunner

import ljmpi
from ljmpi.cli.app import app
from ljmpi.formats.reading import raw_frames


@pytest.mark.parametrize(
    "text",
    [
        "geometry\nsymmetry d4h\nAr 2.69 0 0; Ar 0 0 2.69\nend",
        "geometry units nm\nsymmetry oh\nAr 0.269 0 0\nend",
        "geometry units picometers\nsymmetry oh\nAr 269 0 0\nend # geometry",
        'geometry "au" units angstroms\nsymmetry oh\nAr 2.69 0 0\nend',
        "geometry autosym # not au\nsymmetry oh\nAr 2.69 0 0\nbq 0 0 0\nend",
        "geometry units au; symmetry oh; Xe 5.083363 0 0; end",
    ],
)
def test_every_spelling_of_an_octahedron_for_nwchem(tmp_path, text):
    (tmp_path / "a.nw").write_text(text + "\ntask scf\n")
    [frame] = raw_frames(tmp_path / "a.nw")
    assert np.linalg.norm(frame.coordinates, axis=1) == pytest.approx([2.69] * 6, abs=1e-5)


@pytest.mark.parametrize("line_end", ["\r", "\r\r\n"])
@pytest.mark.parametrize("name", ["a.data", "a.pdb", "POSCAR"])
def test_a_format_is_recognised_whatever_ends_its_lines(tmp_path, name, line_end):
    octahedron = np.vstack([np.eye(3), -np.eye(3)]) / 2**0.5
    ljmpi.write_structures(tmp_path / name, [octahedron], [-12.0], units="argon")
    (tmp_path / "copy").write_bytes((tmp_path / name).read_text().replace("\n", line_end).encode())
    [frame] = ljmpi.read_frames(tmp_path / "copy")
    assert frame.positions - frame.positions.mean(axis=0) == pytest.approx(octahedron, abs=1e-3)


def test_a_name_may_begin_with_a_tilde_and_a_vacuum_must_part_the_images(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ljmpi.search("Cu7", trials=2, output="~a.h5")
    for words in "export ~a.h5 -o ~a.xyz", "inspect ~a.xyz":
        assert CliRunner().invoke(app, words.split(), catch_exceptions=False).exit_code == 0
    assert (tmp_path / "~a.xyz").exists()
    refused = CliRunner().invoke(app, ["export", "~a.h5", "--vacuum", "0.1", "-o", "a.vasp"])
    assert "would touch its own image" in str(refused.exception) + refused.output
