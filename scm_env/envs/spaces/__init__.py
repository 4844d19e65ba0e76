"""What passes between an agent and the engine: actions, observations and rewards."""
