"""Whether a company's plans may be too hard to prove optimal in a step's time. It follows from the company's size."""

from collections.abc import Iterator

from scm_env.scenario.company import Company

NODE_LIMIT = 1000  # for a company whose plans may be hard
# The yes-or-no choices of a plan: a set-up for each product and stage, and an order for each source and stage.
_SOME_CHOICES, _MANY_CHOICES = 12, 20
_MANY_PRODUCTS, _MANY_JOBS = 5, 200  # the latter counts products × stages


def may_be_hard(company: Company) -> bool:
    """Whether an exact plan may take seconds or more, so that a drafted scenario should have a `node_limit`."""
    if company.only_stocks:
        return False
    return len(company.products) >= _MANY_PRODUCTS or _choices(company) >= _SOME_CHOICES or _is_large(company)


def of_hard_plans(company: Company) -> Iterator[str]:
    """The advice, if it is likely that they will and the company has no limit. It follows the company's name."""
    if company.node_limit or company.only_stocks:
        return
    if _choices(company) >= _MANY_CHOICES:
        cause = "many set-ups and orders to choose"
    elif _is_large(company):
        cause = f"{len(company.products)} products over {company.horizon} periods"
    else:
        return
    yield (
        f"has {cause} in each plan, so an exact plan may take minutes. "
        f"Add node_limit = {NODE_LIMIT} to the company for a good plan in milliseconds"
    )


def _choices(company: Company) -> int:
    """Those of a single product count half, as it competes with no other for hours or materials."""
    setups = sum(any(product.setup_cost) or any(product.setup_hours) for product in company.products.values())
    orders = sum(company.horizon - link.terms.wait for link in company.links if link.terms.has_terms)
    choices = setups * company.horizon + orders
    return choices if len(company.products) > 1 else choices // 2


def _is_large(company: Company) -> bool:
    return len(company.products) > 1 and len(company.products) * company.horizon >= _MANY_JOBS
