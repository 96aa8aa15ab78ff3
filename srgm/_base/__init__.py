"""The scikit-learn contract: validation, fitting, queries, summaries and storage."""
