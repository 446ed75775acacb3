"""The ground station and its VHF data broadcast."""
