"""The inside of `LearnedForecaster`: from a record to the futures that it mixes."""
