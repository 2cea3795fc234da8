"""The names of the steps, as the journal has them."""

# Steps of any market.
INGEST = "ingest"
OPEN_INCIDENT = "open-incident"
APPROVE = "approve"
REJECT = "reject"
NOTICES = "notices"
CHECK_INPUTS = "check-inputs"
REPRICED = "repriced"
ADJUST = "adjust"
WITHDRAW = "withdraw"
RESETTLEMENT = "resettlement"
REVIEW = "review-late-changes"
ESTIMATE = "estimate"
REVIEW_METERING = "review-metering"
REVIEW_PRICES = "review-late-prices"
SET_ASIDE = "set-aside"
# It makes no entry.
ALERTS = "alerts"
REPAIR = "repair"
REMOVE_COPIES = "remove-old-statements"
# An approval that leaves an incident in need of another.
ENDORSE = "endorse"
# The close of an incident that can no longer be approved.
LAPSE = "lapse"


# From invoice to cash.
INVOICING = "issue-invoices"
INDICATIVE = "indicative"
PAYMENT_RUN = "payment-run"
REVIEW_RECEIPTS = "review-receipts"
CREDIT_CHECK = "check-credit"
CLOSE = "close"
PAPERS = "finance-papers"

# A participant disagrees with a statement, and the operator replies.
DISPUTE = "dispute"
ANSWER = "answer-dispute"
SETTLE_DISPUTE = "settle-dispute"

# Users.
ADD_USER = "add-user"
REMOVE_USER = "remove-user"
CHANGE_KEY = "change-key"
ENDORSE_KEY = "endorse-key"
USER_STEPS = (ADD_USER, REMOVE_USER, CHANGE_KEY, ENDORSE_KEY)
SIGN_IN = "sign-in"
ADD_TOKEN, REVOKE_TOKEN = "add-token", "revoke-token"

# NEMS.
CLEAR = "clear"
CHECK_PRICES = "check-prices"
PROVISIONALISE = "provisionalise"
FINALISE_PRICES = "finalise-prices"
PRELIMINARY = "preliminary"
FINAL = "final"

# SEM.
CHECK_EX_ANTE = "check-ex-ante"
CHECK_SCHEDULE = "check-schedule"
INITIAL = "initial"
M4 = "m4"
M13 = "m13"


def statements_step(run: str) -> str:
    """The step that writes a run's statements."""
    return f"{run}-statements"


RUNS = (PRELIMINARY, FINAL, INITIAL, REPRICED, M4, M13)

# What people call each step of a trading day, in the order that the steps come.
TITLES = {
    CLEAR: "clearing",
    CHECK_PRICES: "price check",
    PROVISIONALISE: "provisional prices",
    FINALISE_PRICES: "final prices",
    CHECK_EX_ANTE: "ex-ante check",
    CHECK_SCHEDULE: "schedule check",
    CHECK_INPUTS: "input check",
    ESTIMATE: "estimation",
    REVIEW_METERING: "review of missing metering",
    ADJUST: "metering adjustment",
    REVIEW: "review of late changes",
    REVIEW_PRICES: "review of late prices",
    RESETTLEMENT: "resettlement",
    INDICATIVE: "indicative run",
    INVOICING: "invoicing",
    PAYMENT_RUN: "payment run",
    REVIEW_RECEIPTS: "review of receipts",
    CREDIT_CHECK: "credit check",
    CLOSE: "close of the month",
    **{
        step: title
        for run in RUNS
        for step, title in ((run, f"{run} run"), (statements_step(run), f"{run} statements"))
    },
}
