"""Bank statements as banks lay them out. Each has three receipts, and two sums paid out."""

from decimal import Decimal

import pytest

from support.following import Refusal, rows_of

MOVES = [
    (13, "Ret Co", "B001", "1000.50"),
    (14, "Gen Co", "B002", "-400.00"),
    (14, "Ace Power", "B003", "22000.00"),
    (17, "Ret Co", "B004", "300.25"),
    (18, "Sun Gen", "B005", "-7000.10"),
]
RECEIPTS = [[ref, f"2025-03-{day}", who, sum] for day, who, ref, sum in MOVES if sum[0] != "-"]
HEADER, ROW = "Tag,Ref,Name,Soll,Haben,Saldo", "{day},{ref},{who},{out},{into},{balance}"
OURS = "Value Date,Reference,Participant"


def bank(header, row, foot="", marks=("CR", "DR"), moves=MOVES, order=1):
    balance, lines = Decimal(50_000), []
    for day, who, ref, signed in moves:
        balance, size, is_out = balance + Decimal(signed), signed.lstrip("-"), signed[0] == "-"
        cells = {"n": day, "day": f"2025-03-{day}", "who": who, "ref": ref, "balance": balance}
        cells |= {"signed": signed, "size": size, "out": size * is_out, "into": size * (not is_out)}
        lines.append(row.format(**cells, mark=marks[is_out]))
    return "\n".join([header, *lines[::order], foot])


@pytest.fixture
def read(cli, tmp_path):
    def run(text, *flags, status=1):
        (tmp_path / "bank.csv").write_text(text)
        return cli("read", tmp_path / "bank.csv", *flags, status=status)

    return run


def received(result):
    return [list(row.values()) for row in rows_of(result)]


SHAPES = {
    "newest first": bank(HEADER, ROW, order=-1),
    "headings and no balance": bank("Date,Ref,Name,Debit,Credit", "{day},{ref},{who},{out},{into}"),
    "balances as rows": bank(f"{HEADER}\n2025-03-12,,Opening,,,50000", ROW, "2025-03-18,,Closing,,,65900.65\n"),
    "totals in another language": bank(HEADER, ROW, "Umsätze,,,7400.10,23300.75,\nEndsaldo,,,,,65900.65\n"),
    "a fee with no name": bank(HEADER, ROW, "2025-03-19,,,5.00,,65895.65\n"),
    "marks that the balance explains": bank("Datum,Kenmerk,Naam,Af Bij,Bedrag,Saldo", "{day},{ref},{who},{mark},{size},{balance}", marks=("Bij", "Af")),
    "our headings and a mark": bank(f"{OURS},Amount,Dr/Cr", "{day},{ref},{who},{size},{mark}"),
    "our headings and debits": bank(f"{OURS},Debit,Amount", "{day},{ref},{who},{out},{into}"),
    "times of day": bank(HEADER, ROW.replace("{day}", "{day} 10:{n}:11")),
    "year, month and day signs": bank(HEADER, ROW.replace("{day}", "2025年03月{n}日")),
    "a reference that is a kind": bank("Date,Reference,Debit,Credit,Name,Id", "{day},ICT,{out},{into},{who},{ref}"),
}  # fmt: skip


@pytest.mark.parametrize("shape", SHAPES)
def test_the_one_command_gives_the_receipts(cli, read, shape):
    assert received(cli(*Refusal(read(SHAPES[shape]).stderr).as_it_stands())) == RECEIPTS


@pytest.mark.parametrize(
    "text",
    [
        bank(f"{OURS},Amount,Balance", "{day},{ref},{who},{signed},{balance}"),
        bank("Date,Ref,Name,Amount", "{day},{ref},{who},{size} {mark}"),
    ],
)
def test_a_sum_that_left_the_account_is_not_a_reversal_unasked(cli, read, text):
    *command, choice = Refusal(read(text).stderr).as_it_stands()
    assert choice == "CHOICE"
    assert received(cli(*command, "--column", "paid_out=Amount")) == RECEIPTS


@pytest.mark.parametrize("header", [HEADER, "Date,Ref,Name,Debit,Credit,Balance"])
def test_a_day_of_debits_alone_has_no_receipts(cli, read, header):
    text = bank(header, ROW, moves=[MOVES[1], MOVES[4]])
    assert received(cli(*Refusal(read(text).stderr).as_it_stands())) == []


def test_choices_made_on_a_day_of_credits_do_not_take_a_later_debit(cli, read):
    shape = "Date,Ref,Name,Amount,Way", "{day},{ref},{who},{size},{mark}"
    flags = Refusal(read(bank(*shape, moves=[MOVES[0], MOVES[2]])).stderr).as_it_stands()[2:]
    assert "some rows are of money paid out" in read(bank(*shape), *flags).stderr


def test_other_currencies_and_states_are_named(read):
    shape = f"{OURS},Amount,Other", "{day},{ref},{who},{size},{mark}"
    assert "is in SGD and USD" in read(bank(*shape, marks=("SGD", "USD"))).stderr
    assert "said to be in USD" in read(bank(*shape, marks=("USD", "USD")), status=0).stderr
    assert '"Rejected"' in read(bank(*shape, marks=("Done", "Rejected")), status=0).stderr


def test_a_statement_with_no_references_says_so(read):
    text = read(bank("Date,Name,Debit,Credit", "{day},{who},{out},{into}")).stderr
    assert "payments needs reference" in text
    assert "To read it so" not in text


def test_a_reference_that_holds_a_date_is_kept_as_it_is(read):
    text = "reference,value_date,participant,amount\nINV 2025-03-01,2025-03-13,Ret Co,1.00\n"
    assert received(read(text, "--table", "payments", status=0))[0][0] == "INV 2025-03-01"
