"""The features, each with its model, method, special bounds and public class."""
