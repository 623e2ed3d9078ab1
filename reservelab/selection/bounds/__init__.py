"""What no plan can beat: minimum cuts at prices, and cuts for rules of shape."""
