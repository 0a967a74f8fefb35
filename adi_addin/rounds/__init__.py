"""The round folder: settings, judgement, projection and build."""
