"""The mathematics of the studies. Files, processes and pages are in `gbas.studies`."""
