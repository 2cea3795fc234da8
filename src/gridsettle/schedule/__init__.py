"""The calendar, each market's timetable, and what is due."""
