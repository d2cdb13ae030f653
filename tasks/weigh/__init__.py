"""The weigh stage: score the models, weight them and mix their draws."""
