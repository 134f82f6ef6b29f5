"""Users' files as they come: each gives what a clean one gives, or a message with the cause."""

import gzip
import io
import logging

import numpy as np
import pytest
import scipy.io
from scipy import sparse

from blockqp_ros import InputError, make_team
from blockqp_ros.files.reading.arrays import read_matrix, read_vector
from blockqp_ros.files.reading.document import Document

Q = np.array([[4.5, -1.25], [0.5, 1234.5]])
R = [1.5, -2.0, 3e-7]


@pytest.fixture
def read(tmp_path):
    def read(content, kind="Q", suffix=".csv", variable=""):
        name = f"data{suffix}"
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        document, name = Document(None, tmp_path / "team.yaml"), name + variable
        if kind in ("Q", "A"):
            return read_matrix(name, document, kind, 2 if kind == "A" else None).toarray().tolist()
        return read_vector(name, document, "r", kind, no_bound=np.inf).tolist()

    return read


def saved(save, *arguments, **options):
    buffer = io.BytesIO()
    save(buffer, *arguments, **options)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "text",
    [
        "4.5,-1.25\n0.5,1234.5\n",
        "4.5, -1.25,\r\n0.5, 1234.5,\r\n,,\r\n",
        "\n  4.5   -1.25\n\n  0.5  1.2345E+03",
        "4.5\t-1.25\r0.5\t1234.5\r",
        "4,5;-1,25\n0,5;1234,5\n",
        "sep=;\n4,5;−1,25\n0,5;1.234,5\n",
        "4,5\t-1,25\n0,5\t1234,5\n",
        "4,5 -1,25\n0,5 1234,5\n",
        '"4,5","-1,25"\n"0,5","1234,5"\n',
        '4.5,-1.25\n0.5,"1,234.5"\n',
        "Stiffness of run 3\n\nx,y\n4.5,-1.25\n0.5,1234.5\n",
        "NA,EU\n4.5,-1.25\n0.5,1234.5\n",
        "# from savetxt\n4.5 -1.25\n0.5 1234.5\n",
        ",0,1\n0,4.5,-1.25\n1,0.5,1234.5\n",
        "\t0\t1\n0\t4.5\t-1.25\n1\t0.5\t1234.5\n",
        " 0 1\n0 4.5 -1.25\n1 0.5 1234.5\n",
        "0,1\n4.5,-1.25\n0.5,1234.5\n",
        "1,4.5,-1.25\n2,0.5,1234.5\n",
        "id;x;y\n1;4,5;-1,25\n2;0,5;1234,5\n",
        ",x,y\nx,4.5,-1.25\ny,0.5,1234.5\n",
        "x,4.5,-1.25\ny,0.5,1234.5\n",
        '"V1" "V2"\n"1" 4.5 -1.25\n"2" 0.5 1234.5\n',
        '"";"V1";"V2"\n"1";4,5;-1,25\n"2";0,5;1234,5\n',
        "   4.5000000e+00  -1.2500000e+00\n   5.0000000e-01   1.2345000e+03\n",
        ",,\n,4.5,-1.25\n,0.5,1234.5\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_a_matrix_as_text(read, text, encoding):
    assert read(text.encode(encoding)) == Q.tolist()


@pytest.mark.parametrize(
    "text",
    [
        "1.5\n-2\n3e-7\n",
        "1.5,-2,3e-7",
        "1,5\n-2\n3E-07\n",
        "1,5;-2;3E-07",
        "r\n1.5\n-2\n3e-7\n",
        "0\n1.5\n-2.0\n3e-07\n",
        ",0\n0,1.5\n1,-2.0\n2,3e-07\n",
        "name,r\na,1.5\nb,-2\nc,3e-7\n",
        "a,b,c\n1.5,-2,3e-7\n",
        ";r\na;1,5\nb;-2,0\nc;3,0e-7\n",
        "a\t1,5\nb\t-2,0\nc\t3,0e-7\n",
        '"","x"\n"1",1.5\n"2",-2\n"3",3e-07\n',
        '"x"\n"1" 1.5\n"2" -2\n"3" 3e-07\n',
        ",0,1,2\n0,1.5,-2,3e-7\n",
        "Kräfte in N\n1.5\n-2\n3e-7\n".encode("cp1252"),
    ],
)
def test_a_vector_as_a_row_or_a_column(read, text):
    assert read(text, 3) == R


@pytest.mark.parametrize(("comment", "page"), [("“5 €” …", "cp1252"), ("表計算ソフト", "cp932")])
def test_a_comment_in_a_legacy_code_page_does_not_spoil_a_team_file(tmp_path, comment, page):
    path = tmp_path / "team.yaml"
    path.write_bytes(f"# {comment} and more\nversion: 1\n".encode(page))
    assert Document.read(path).data == {"version": "1"}


def test_infinite_bounds_and_whole_numbers(read):
    assert read("-Inf\ninf\n+Infinity\n.inf\n", 4) == [-np.inf, np.inf, np.inf, np.inf]
    assert read("1,5\n", 2) == [1, 5]
    assert read(",0\n0,5\n1,7\n", 2) == [5, 7]
    assert read("0\n1\n2\n", 3) == [0, 1, 2]
    assert read("1,2\n2,5\n") == [[1, 2], [2, 5]]


def test_a_line_of_numbers_is_never_a_title(read):
    assert read("4.5,1\n1,3\n") == [[4.5, 1], [1, 3]]
    assert read("4.5,1\n1,300\n") == [[4.5, 1], [1, 300]]


def test_the_index_of_a_filtered_frame_may_skip(read):
    assert read(",r\n2,1.5\n10,-2.0\n11,3e-7\n", 3) == R


@pytest.mark.parametrize(
    ("text", "kind", "doubt"),
    [
        ("0\n1.5\n-2.0\n", 3, "first row"),
        ("0\n1.5\n\n-2.5\n", 3, "first row"),
        ("0\n7\n8\n", 3, "first row"),
        ("2\n1.5\n-2.0\n", 3, "first row"),
        ("0,1\n4.5,1.0\n", "Q", "first row"),
        ("0,4.0\n1,1.5\n", "Q", "first column"),
        ("0.0\n1.5\n-2.0\n", 3, ""),
        ("0\n1.5\n-2\n", 3, ""),
        ("0\n0\n0\n", 3, ""),
        ("2\n1.5\n-2.5\n", 3, ""),
        ("r\n0\n7\n8\n", 3, ""),
    ],
)
def test_labels_that_may_fill_in_for_missing_numbers_get_a_notice(read, caplog, text, kind, doubt):
    read(text, kind)
    assert [doubt in message for message in caplog.messages] == [True] * bool(doubt)


def test_numbers_that_are_left_out_on_a_guess_get_a_notice(read, caplog):
    with caplog.at_level(logging.WARNING):
        assert read("0\n7\n8\n", 2) == [7, 8]
    assert "without the first row" in caplog.text


@pytest.mark.parametrize(
    ("text", "kind", "words"),
    [
        ("1,5\n2,25\n", 2, "two ways"),
        ("1,234\t5\n6\t7,890\n", "Q", "two ways"),
        ("0,1\n3,4\n", "A", "two ways"),
        ("1,2\n3,x\n", "Q", "line 2, 'x' is not a number"),
        ("1,2,3\n4,,6\n7,8,9\n", "Q", "line 2, a number is missing"),
        ("1,5;2\n1.234;4\n", "Q", "is not a number"),
        ("1.5x\n2\n3\n", 3, "below '1.5x', which is taken for a heading"),
        ("1\n2\n3\ntotal\n", 3, "line 4"),
        ("1_000\n", 1, "no table of numbers"),
        (",r\n2,1.5\n0,2.5\n1,3.5\n", 3, "index that does not count up"),
        (",x,y\ny,1,2\nx,2,1\n", "Q", r"columns of Q \(x, y\) are in another order"),
        ("", 3, "no table of numbers"),
        ('0\n1.5\n""\n3.0\n', 3, "line 3, a number is missing"),
        ('0\n""\n1.5\n3.0\n', 3, "line 2, a number is missing"),
        ('r\n1.5\n3.0\n""\n', 3, "line 4, a number is missing"),
        (",0\n0,1.5\n1,3.0\n2,\n", 3, "line 4, a number is missing"),
        ('"","x"\n"1",1.5\n"2",NA\n"3",3\n', 3, "line 3, 'NA' is not a number"),
        ("#DIV/0!,1\n1,3.5\n2,4\n", "A", "line 1, '#DIV/0!' is not a number"),
        ("1.5\n#N/A\n2\n", 2, "line 2, '#N/A' is not a number"),
        ("NA\n1.5\n2\n", 2, "line 1, 'NA' is not a number"),
        ("NA,NA\n1.5,2\n", "A", "line 1, 'NA' is not a number"),
        ("about 4,1,0\n1,5.5,2\n0,2,6\n", "Q", "line 1, 'about 4' is not a number"),
        (",a,b,c\na,,1,0\nb,1,5,2\nc,0,2,6\n", "Q", "line 2, a number is missing"),
        ("1.5,2\n1,3\n2,4\n", 2, "3 × 2 numbers"),
        ("1.5\n2,5\n3,5\n", 2, "is not a number|is missing"),
    ],
)
def test_doubtful_text_is_refused_with_its_cause(read, text, kind, words):
    with pytest.raises(InputError, match=words):
        read(text, kind)


BINARY = {
    "coordinate.mtx": saved(scipy.io.mmwrite, sparse.coo_matrix(Q)),
    "array.mtx": saved(scipy.io.mmwrite, Q),
    "packed.mtx.gz": gzip.compress(saved(scipy.io.mmwrite, sparse.coo_matrix(Q))),
    "rows.npy": saved(np.save, Q),
    "columns.npy": saved(np.save, np.asfortranarray(Q, dtype=">f4")),
    "csr.npz": saved(sparse.save_npz, sparse.csr_matrix(Q)),
    "coo.npz": saved(sparse.save_npz, sparse.coo_matrix(Q), compressed=False),
    "dia.npz": saved(sparse.save_npz, sparse.dia_matrix(Q)),
    "named.npz": saved(np.savez, r=R, Q=Q),
    "only.mat": saved(scipy.io.savemat, {"K": Q, "note": "text"}),
    "sparse.mat": saved(scipy.io.savemat, {"r": R, "Q": sparse.csc_matrix(Q)}),
    "packed.mat": saved(scipy.io.savemat, {"Q": Q, "s": {"a": 1}, "r": R}, do_compression=True),
}


@pytest.mark.parametrize("name", BINARY)
def test_a_matrix_as_numpy_scipy_and_matlab_save_it(read, name):
    assert read(BINARY[name], suffix=name[name.index(".") :]) == Q.tolist()


@pytest.mark.parametrize("form", [np.array, sparse.coo_matrix])
def test_a_symmetric_matrix_market_file_is_mirrored(read, form):
    symmetric = np.array([[4.0, 1, 2], [1, 5, 3], [2, 3, 6]])
    content = saved(scipy.io.mmwrite, form(symmetric), symmetry="symmetric")
    assert read(content, suffix=".mtx") == symmetric.tolist()


@pytest.mark.parametrize(
    "content",
    [
        "",
        "%%MatrixMarket matrix coordinate real general\n0 2 0\n",
        saved(np.save, np.zeros((0, 2))),
        saved(scipy.io.savemat, {"A": np.zeros((0, 0))}),
        saved(scipy.io.savemat, {"A": sparse.csc_matrix((0, 2))}),
    ],
    ids=range(5),
)
def test_a_matrix_may_have_no_rows(read, content):
    assert read(content, "A") == []


@pytest.mark.parametrize(
    "content",
    [
        "%%MatrixMarket matrix coordinate real general\n%\n2 2 0\n",
        "%%MatrixMarket matrix coordinate real symmetric\n2 2 0\n",
        saved(sparse.save_npz, sparse.csr_matrix((2, 2))),
        saved(scipy.io.savemat, {"Q": sparse.csc_matrix((2, 2))}),
    ],
    ids=range(4),
)
def test_a_matrix_may_have_no_entries(read, content):
    assert read(content) == [[0, 0], [0, 0]]


def test_one_of_several_arrays_is_chosen_by_name(read):
    content = saved(scipy.io.savemat, {"P": Q, "q": R})
    assert read(content, 3, ".mat", ":q") == R
    with pytest.raises(InputError, match=r"several arrays \(P, q\). Say which"):
        read(content, 3, ".mat")


MTX = "%%MatrixMarket matrix coordinate real "


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (MTX + "symmetric\n2 2 2\n1 2 1\n2 1 1\n", "both sides of the diagonal"),
        (MTX + "general\n2 2 2\n1 1 1\n", "1 entries, and its header promises 2"),
        (MTX + "general\n2 2 1\n0 0 1\n", "Count rows and columns from 1"),
        (MTX.replace("real", "pattern") + "general\n2 2 1\n1 1\n", "says 'pattern'"),
        (saved(np.save, Q * 1j), "complex"),
        (saved(scipy.io.savemat, {"Q": Q * 1j}), "complex"),
        (saved(np.save, np.ones((2, 2, 2))), "3 dimensions"),
        (b"MATLAB 7.3 MAT-file", "-v7"),
    ],
    ids=range(8),
)
def test_other_doubtful_files_are_refused_with_their_cause(read, content, words):
    with pytest.raises(InputError, match=words):
        read(content)


def test_one_triangle_is_never_halved_unasked():
    upper = sparse.csc_matrix([[4.0, 1.0], [0.0, 3.0]])
    with pytest.raises(InputError, match=r"upper triangle .* triangle: mirror"):
        make_team(upper, 1, agents=2)
    for word, coupling in ("mirror", 1.0), ("halve", 0.5):
        found = make_team(upper, 1, agents=2, triangle=word).problem.Q.toarray()
        assert found.tolist() == [[4, coupling], [coupling, 3]]


@pytest.mark.parametrize("seed", range(60))
def test_any_table_survives_any_ordinary_way_of_writing_it(read, seed):
    generator = np.random.default_rng(seed)

    def pick(*choices):
        return choices[generator.integers(len(choices))]

    size = pick(2, 3, 7)
    table = generator.normal(size=(size, size)) * 10.0 ** generator.integers(-8, 8, (size, size))
    delimiter, mark = pick(",.", "\t.", " .", ";.", ";,", "\t,")
    rows = [[repr(value).replace(".", mark) for value in row] for row in table.tolist()]
    index = pick(None, str, "x{}".format)
    if index:
        rows = [[index(k), *row] for k, row in enumerate(rows)]
    if pick(True, False):
        rows.insert(0, [pick("id", "row")] * bool(index) + [f"x{k}" for k in range(size)])
    lines = (
        pick([], ["Some title", ""]) + [delimiter.join(row) for row in rows] + pick([], [""] * 2)
    )
    assert (
        read(pick("\n", "\r\n").join(lines).encode(pick("utf-8-sig", "utf-16"))) == table.tolist()
    )


@pytest.mark.parametrize("name", [*BINARY, "text.csv"])
def test_a_damaged_file_gives_numbers_or_an_input_error_and_nothing_else(read, name):
    sound, refused = BINARY.get(name, b"t\n,x,y\n0,4.5,-1\n1,0.5,1e3\n"), 0
    generator = np.random.default_rng(0)
    for _ in range(150):
        content = bytearray(sound[: generator.integers(len(sound) // 2, 3 * len(sound))])
        for place in generator.integers(0, len(content), generator.integers(1, 4)):
            content[place] = generator.integers(256)
        try:
            assert np.isfinite(read(bytes(content))).all()
        except InputError:
            refused += 1
    assert refused > 20
