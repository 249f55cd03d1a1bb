# A made-up coffee roastery. It buys green beans and bags, roasts the beans, and packs them as two products.
# Beans are counted in kilograms, and the rest in pieces. docs/networks.md describes every field.
chain_id: roastery
as_of: 2026-03-02           # the plan starts, and the stock was counted, on this Monday
periods: 140                # days: the plan has one quantity a day for each source

# Everything that can be in stock. The plan dips below safety_stock only when it has to.
items:
  - {id: green-beans, stock: 3500, safety_stock: 3500}
  - {id: bags, stock: 12000, safety_stock: 12000}
  - {id: roasted-beans}
  - {id: espresso-1kg, stock: 700, safety_stock: 700}
  - {id: filter-500g}

# Machines. Both products compete for the hours of the packer.
lines:
  - {id: roaster, hours_per_day: 10}
  - {id: packer, hours_per_day: 8}

# The ways to get each item: buy it from a supplier, or make it from inputs on a line.
sources:
  - id: import-beans
    item: green-beans
    supplier: santos-export
    lead_time_days: 14      # from the order to its arrival
    unit_cost: 6
    capacity_per_day: 700
    in_transit: 7000        # under way at as_of
  - id: spot-beans          # a second source: quicker, but dearer and smaller
    item: green-beans
    supplier: harbour-traders
    lead_time_days: 7
    unit_cost: 7.5
    capacity_per_day: 250
  - {id: buy-bags, item: bags, supplier: pack-works, lead_time_days: 7, unit_cost: 0.3}
  - id: roast
    item: roasted-beans
    inputs: {green-beans: 1.25}     # for each unit made
    line: roaster
    hours_per_unit: 0.02
    unit_cost: 1            # without the cost of the inputs
  - id: pack-espresso
    item: espresso-1kg
    inputs: {roasted-beans: 1, bags: 1}
    line: packer
    hours_per_unit: 0.01
    unit_cost: 0.4
  - id: pack-filter
    item: filter-500g
    inputs: {roasted-beans: 0.5, bags: 1}
    line: packer
    hours_per_unit: 0.01
    unit_cost: 0.5

# What customers want. lost_sale_cost is what an undelivered unit costs, its price included, so it decides who goes
# short first. A customer waits for up to max_wait_days, at back_order_cost a unit and year. Then the sale is lost.
demands:
  - {id: cafes, item: espresso-1kg, per_day: 200, lost_sale_cost: 40, max_wait_days: 0}
  - {id: web-shop, item: espresso-1kg, per_day: 50, lost_sale_cost: 25, max_wait_days: 0}
  - {id: supermarket, item: filter-500g, per_day: 300, lost_sale_cost: 8, max_wait_days: 7, back_order_cost: 70}

# Orders that were placed before as_of and have not arrived yet.
open_orders:
  - {id: PO-1042, source: buy-bags, quantity: 3850, arrives: 2026-03-02}
