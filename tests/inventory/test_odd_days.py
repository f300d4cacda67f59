"""Reversals, and the weekdays on which an item is offered."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from pipeline.inventory.reversals import net_of_reversals
from pipeline.inventory.stock import stock_account
from pipeline.inventory.weekdays import offered_days
from pipeline.settings import Settings
from tests.detection.panels import panel_of


def with_net_sales(net, returned=0.0, **grids):
    net = np.atleast_2d(np.array(net, float))
    return panel_of(net.clip(0), cancelled=(-net).clip(0), returned=returned, exits=net - returned, **grids)


def test_a_cancellation_is_netted_against_the_sale_that_it_reverses():
    netted = net_of_reversals(with_net_sales([3, 504, 4, -497, 2]))
    assert netted.sales.tolist() == [[3, 7, 4, 0, 2]]
    assert netted.exits.tolist() == [[3, 7, 4, 0, 2]]


def test_only_a_large_return_undoes_a_sale():
    panel = with_net_sales([6, 7, 300, 6, 7, 6], returned=np.array([0, 0, 0, 298, 0, 6]))
    assert net_of_reversals(panel).sales.tolist() == [[6, 7, 2, 6, 7, 6]]


def test_a_reversed_sale_leaves_no_stock_behind_in_a_ledger_without_a_book():
    panel = with_net_sales([3, 503, -500, 3], entries=np.array([10.0, 0, 0, 0]))
    assert stock_account(panel, None, Settings()).on_hand[0, -1] == 1


@settings(derandomize=True, deadline=None, max_examples=60)
@given(arrays(int, (2, 30), elements=st.sampled_from([0, 1, 4, 90, -3, -90])))
def test_netting_conserves_the_ledger_and_never_adds_a_sale(net):
    panel = with_net_sales(net)
    netted = net_of_reversals(panel)
    assert np.array_equal(netted.exits.sum(axis=1), net.sum(axis=1))
    assert ((netted.sales >= 0) & (netted.sales <= panel.sales)).all()


@pytest.mark.parametrize("weekdays", [[4], [5, 6], [0, 1, 2, 3, 4]])
def test_the_weekdays_of_an_item_are_known_within_seven_weeks(weekdays):
    is_its_day = np.isin(np.arange(49) % 7, weekdays)
    assert np.array_equal(offered_days(panel_of(8 * is_its_day))[0, -7:], is_its_day[-7:])


def test_slow_items_and_outages_make_no_weekday_an_off_day():
    sales = np.random.default_rng(0).poisson(np.geomspace(0.02, 5, 200)[:, None], (200, 400))
    sales[:, 200:260] = 0
    assert (~offered_days(panel_of(sales))).mean() < 0.002
