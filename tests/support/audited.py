"""A small workspace with a little of everything on its record.

Monday is cleared, rerun, settled twice and adjusted. Tuesday posts the adjustment. The retailer's
meter has a name that a browser would run.
"""

from gridsettle.incidents import notices
from support.desk import Desk
from support.islanding import metering, provisional, rerun
from support.markets import MONDAY, TUESDAY, every_period, row

METER = "<script>M</script>"


def audited_market(folder):
    desk = Desk(folder)
    desk.set("synthetic = false", "synthetic = true")
    provisional(desk, {MONDAY: range(23, 25), TUESDAY: []})
    desk.ingest(
        injections=metering(MONDAY, TUESDAY)["injections"],
        meters=[{"meter": METER, "account": "RET"}],
        meter_reads=every_period([MONDAY, TUESDAY], meter=METER, kwh=99_000),
    )
    desk.approve(rerun(desk).incident)
    desk.finalise()
    desk.publish()
    desk.publish("final")
    desk.ingest(meter_reads=[row(1, meter=METER, kwh=99_500)])
    desk.adjust()
    desk.finalise(TUESDAY)
    desk.publish(day=TUESDAY)
    desk.commit(notices.write_notices(desk.workspace))
    return desk
