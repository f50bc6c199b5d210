"""What comes before any estimator: leaving out dead parts, and whitening the noise."""
