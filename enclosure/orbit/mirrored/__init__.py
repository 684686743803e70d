"""Light from the Sun and the planet that arrives by way of mirrors and windows. It adds to the direct loads.

- ``scene`` holds the model as rays meet it, and ``estimate`` adds rays until an answer is within ``tol``.
- ``sun`` and ``planet`` find the light of each source.
- ``tables`` follows both around the orbit.
"""
