"""The joint identification of Lemaitre's constants."""
