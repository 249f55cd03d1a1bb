# A made-up biscuit factory. Rates and holding costs are per year; back orders cost per unit and year of delay.
chain_id: bakery
policy: optimal             # or: paper, for the published heuristic
keep_past: true             # no report moves a lot to before the time of that report
schedule_start: 2026-01-05T06:00:00Z
recovery_cycles: 6          # a plan returns to the ideal one within this many cycles
assumed_outage_days: 10     # for outages with no end

manufacturer:
  production_rate: 260000
  setup_time_years: 0.0005
  setup_cost: 400
  holding_cost: 2.5
  back_order_cost: 12
  lost_sale_cost: 6

retail:
  back_order_cost: 8
  lost_sale_cost: 4

materials:
  - {id: flour, supplier: north-mill, units_per_product: 2, holding_cost: 0.4, ordering_cost: 90}
  - {id: oats, supplier: north-mill, units_per_product: 0.5, holding_cost: 0.6, ordering_cost: 40}
  - {id: butter, supplier: valley-dairy, units_per_product: 1, holding_cost: 3, ordering_cost: 120}
  - {id: tins, supplier: pack-works, units_per_product: 1, holding_cost: 0.5, ordering_cost: 60}

retailers:
  - {id: city-stores, annual_demand: 110000, holding_cost: 2.8, ordering_cost: 70}
  - {id: coast-market, annual_demand: 60000, holding_cost: 3.1, ordering_cost: 55}
  - {id: web-shop, annual_demand: 40000, holding_cost: 2.2, ordering_cost: 30}
