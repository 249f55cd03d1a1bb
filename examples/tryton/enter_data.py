"""Enters a small bakery into an empty Tryton. It runs in Tryton's environment, with TRYTON_URL set."""

import os
from datetime import date, timedelta
from decimal import Decimal

from proteus import Model, config
from trytond.modules.account.tests.tools import create_chart, get_accounts
from trytond.modules.company.tests.tools import create_company, get_company

config.set_xmlrpc(os.environ["TRYTON_URL"])
create_company()
create_chart()
accounts, today = get_accounts(), date.today()


def saved(model, **fields):
    record = Model.get(model)(**fields)
    record.save()
    return record


def found(model, **fields):
    [record] = Model.get(model).find([(name, "=", value) for name, value in fields.items()])
    return record


unit = found("product.uom", name="Unit")
category = saved(
    "product.category",
    name="Goods",
    accounting=True,
    account_expense=accounts["expense"],
    account_revenue=accounts["revenue"],
)
common = {"type": "goods", "default_uom": unit, "account_category": category}
[flour] = saved("product.template", name="flour", code="flour", purchasable=True, **common).products
[bread] = saved("product.template", name="bread", code="bread", salable=True, producible=True, **common).products

recipe = Model.get("production.bom")(name="bread")
recipe.inputs.new(product=flour, quantity=2)
recipe.outputs.new(product=bread, quantity=1)
recipe.save()
bread.boms.new(bom=recipe)
bread.save()

mills = {}
for name, days, price in (("north-mill", 3, "1"), ("O'Hara & Sons", 5, "1.5")):
    mills[name] = saved("party.party", name=name)
    offer = Model.get("purchase.product_supplier")(template=flour.template, party=mills[name])
    offer.lead_time = timedelta(days=days)
    offer.prices.new(quantity=0, unit_price=Decimal(price))
    offer.save()

counted = Model.get("stock.move")(product=flour, quantity=100)
counted.from_location, counted.to_location = (
    found("stock.location", **by) for by in ({"type": "lost_found"}, {"code": "STO"})
)
counted.company = get_company()
counted.click("do")

purchase = Model.get("purchase.purchase")(party=mills["north-mill"], delivery_date=today + timedelta(days=2))
purchase.lines.new(product=flour, quantity=200).unit_price = Decimal(1)
purchase.click("quote")
purchase.click("confirm")

sale = Model.get("sale.sale")(party=saved("party.party", name="cafe"), shipping_date=today + timedelta(days=7))
sale.lines.new(product=bread, quantity=400).unit_price = Decimal(5)
sale.click("quote")
sale.click("confirm")
