"""Tests that mostly wait for the clock, and so run side by side."""

from concurrent.futures import ThreadPoolExecutor

import pytest


class Scenarios:
    """A decorator that collects functions in `all`, for a test with the parameter `play`."""

    def __init__(self):
        self.all = []

    def __call__(self, function):
        self.all.append(function)
        return function

    def fixture(self, *needs):
        """A fixture with the futures of the selected scenarios, which start after those it `needs`."""

        @pytest.fixture(scope="module")
        def outcomes(request):
            for name in needs:
                request.getfixturevalue(name)
            plays = [
                item.callspec.params["play"]
                for item in request.session.items
                if item.module is request.module
            ]
            with ThreadPoolExecutor(len(plays)) as pool:
                yield {play: pool.submit(play) for play in plays}

        return outcomes
