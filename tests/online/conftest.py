from tests.online.trained import model, model_path, plain_study

__all__ = ["model", "model_path", "plain_study"]
