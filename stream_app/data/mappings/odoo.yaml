# Odoo's import-compatible exports in CSV or xlsx, with the file names that it gives them, or its XML data files.
# An item is known by its internal reference, or else by its name. All warehouses count as one.
settings: {chain_id: odoo, as_of: today, periods: 90}

helpers:
  product:
    sheet: [product.template, product.product]
    columns:
      id: id
      name: name
      code: default_code
      variant: product_variant_ids/id
      type: [detailed_type, type]
      cost: standard_price
      stock: qty_available
    may_lack: [id, code, variant, type, cost, stock]
    numbers: [cost, stock]
    repeat: [name, code, type]
  quant:
    sheet: stock.quant
    optional: true
    columns: {product: [product_id/id, product_id], quantity: quantity, usage: location_id/usage}
    may_lack: usage
    numbers: quantity
  orderpoint:
    sheet: stock.warehouse.orderpoint
    optional: true
    columns: {product: [product_id/id, product_id], minimum: product_min_qty}
    numbers: minimum
  vendor:
    sheet: product.supplierinfo
    optional: true
    columns:
      product: [product_id/id, product_id, product_tmpl_id/id, product_tmpl_id]
      supplier: [partner_id, partner_id/id]
      delay: delay
      minimum: min_qty
      price: price
    may_lack: minimum
    numbers: [delay, minimum, price]
  bom:
    sheet: mrp.bom
    optional: true
    columns:
      product: [product_id/id, product_id, product_tmpl_id/id, product_tmpl_id]
      id: [id, code]
      batch: product_qty
      delay: produce_delay
      component: [bom_line_ids/product_id/id, bom_line_ids/product_id]
      quantity: bom_line_ids/product_qty
      workcenter: operation_ids/workcenter_id
      minutes: operation_ids/time_cycle_manual
    may_lack: [batch, delay, workcenter, minutes]
    numbers: [batch, delay, quantity, minutes]
    repeat: [product, id, batch, delay]
  sale:
    sheet: sale.order
    optional: true
    columns: {id: id, customer: [partner_id, partner_id/id], state: state, due: commitment_date}
    may_lack: [id, customer, state, due]
  sale_line:
    sheet: sale.order.line
    optional: true
    columns:
      sale: [order_id, order_id/id]
      customer: order_partner_id
      product: [product_id/id, product_id]
      state: state
      quantity: product_uom_qty
      done: qty_delivered
      due: order_id/commitment_date
    may_lack: [customer, state, done, due]
    numbers: [quantity, done]
  purchase:
    sheet: purchase.order
    optional: true
    columns: {id: [name, id]}
  purchase_line:
    sheet: purchase.order.line
    optional: true
    columns:
      purchase: [order_id, order_id/id]
      supplier: [partner_id, partner_id/id]
      product: [product_id/id, product_id]
      state: state
      quantity: product_qty
      done: qty_received
      due: date_planned
    may_lack: [state, done]
    numbers: [quantity, done]

  # Other exports name a product in any of these ways. One that is in no export of products keeps that name.
  known:
    query: |
      WITH named AS (SELECT *, coalesce(code, name) AS item, lower(type) = 'service' AS is_service FROM product)
      SELECT id AS key, item, is_service FROM named UNION SELECT variant, item, is_service FROM named
      UNION SELECT item, item, is_service FROM named UNION SELECT '[' || code || '] ' || name, item, is_service FROM named
      UNION SELECT name, item, is_service FROM named WHERE name IN (SELECT name FROM named GROUP BY 1 HAVING count(DISTINCT item) = 1)
  mentioned:
    query: |
      SELECT product AS key FROM vendor UNION SELECT product FROM bom UNION SELECT component FROM bom
      UNION SELECT product FROM sale_line UNION SELECT product FROM quant UNION SELECT product FROM orderpoint
      UNION SELECT product FROM purchase_line
  goods:
    query: |
      SELECT key, coalesce(item, key) AS item, item IS NULL AS is_unknown FROM mentioned LEFT JOIN known USING (key)
      WHERE key IS NOT NULL AND is_service IS NOT 1
  recipe:
    query: |
      SELECT 'make ' || item || iif(count(*) OVER (PARTITION BY item) > 1, ' ' || coalesce(id, ''), '') AS source, *
      FROM (SELECT item, product, id, coalesce(batch, 1) AS batch, delay FROM bom JOIN goods ON key = product GROUP BY product, id)
  offer:
    query: |
      SELECT 'buy ' || item || ' from ' || supplier AS source, item, supplier, delay, price, min(coalesce(minimum, 0)) AS minimum
      FROM vendor JOIN goods ON key = product GROUP BY item, supplier ORDER BY min(vendor.rowid)
  on_order:
    query: |
      SELECT purchase, item, supplier, sum(quantity - coalesce(done, 0)) AS quantity, due FROM purchase_line JOIN goods ON key = product
      WHERE lower(coalesce(state, '')) NOT IN ('cancel', 'cancelled') AND quantity > coalesce(done, 0)
      GROUP BY purchase, item, due

tables:
  items:
    query: |
      SELECT item AS id, nullif(cost, 0) AS value, coalesce(counted, stock) AS stock, safety_stock
      FROM (SELECT item FROM goods UNION SELECT item FROM known WHERE is_service IS NOT 1)
      LEFT JOIN (SELECT coalesce(code, name) AS item, max(cost) AS cost, sum(stock) AS stock FROM product GROUP BY 1) USING (item)
      LEFT JOIN (SELECT item, sum(quantity) AS counted FROM quant JOIN goods ON key = product
                 WHERE lower(coalesce(usage, 'internal')) LIKE 'internal%' GROUP BY item) USING (item)
      LEFT JOIN (SELECT item, sum(minimum) AS safety_stock FROM orderpoint JOIN goods ON key = product GROUP BY item) USING (item)
      ORDER BY item
  sources:
    - query: SELECT source AS id, item, supplier, delay AS lead_time_days, price AS unit_cost, minimum AS minimum_order FROM offer
    - query: SELECT source AS id, item, delay AS lead_time_days FROM recipe
  inputs:
    query: |
      SELECT source, goods.item, sum(quantity) / recipe.batch AS quantity
      FROM bom JOIN recipe ON bom.product = recipe.product AND bom.id IS recipe.id JOIN goods ON key = component
      WHERE quantity > 0 GROUP BY 1, 2
  source_lines:
    query: |
      SELECT source, workcenter AS line, sum(coalesce(minutes, 0)) / 60.0 AS hours_per_unit
      FROM bom JOIN recipe ON bom.product = recipe.product AND bom.id IS recipe.id WHERE workcenter IS NOT NULL GROUP BY 1, 2
  lines:
    query: SELECT DISTINCT workcenter AS id, 8 AS hours_per_day, 'sat, sun' AS closed_on FROM bom WHERE workcenter IS NOT NULL
  demands:
    query: |
      SELECT line.sale || '/' || item AS id, item, coalesce(line.customer, sale.customer) AS customer,
             sum(quantity - coalesce(done, 0)) AS quantity,
             coalesce(line.due, sale.due, (SELECT value FROM settings WHERE name = 'as_of')) AS due
      FROM sale_line AS line JOIN goods ON key = product LEFT JOIN sale ON sale.id = line.sale
      WHERE lower(coalesce(line.state, sale.state, 'sale')) IN ('sale', 'sales order', 'done', 'locked') AND quantity > coalesce(done, 0)
      GROUP BY line.sale, item, 5
  open_orders:
    query: |
      SELECT purchase || '/' || item AS id, source, quantity, due AS arrives FROM on_order JOIN offer USING (item, supplier)

refused:
  states that are not known. Export them in English: |
    SELECT state FROM (SELECT state FROM sale UNION SELECT state FROM sale_line UNION SELECT state FROM purchase_line)
    WHERE lower(state) NOT IN ('draft', 'quotation', 'sent', 'quotation sent', 'sale', 'sales order', 'rfq', 'rfq sent',
                               'to approve', 'purchase', 'purchase order', 'done', 'locked', 'cancel', 'cancelled')
  lines with a product but no quantity, in: |
    SELECT sale FROM sale_line WHERE product IS NOT NULL AND quantity IS NULL
    UNION SELECT purchase FROM purchase_line WHERE product IS NOT NULL AND quantity IS NULL
    UNION SELECT id FROM bom WHERE component IS NOT NULL AND quantity IS NULL

left_out:
  "work centres' calendars and capacities (each works 8 hours, Monday to Friday), manufacturing orders, and units of measure (each quantity is taken as it stands)": ""
  all but the name of products that no export of products has: SELECT item FROM goods WHERE is_unknown
  stock, as no export has any, of: |
    SELECT item FROM goods WHERE NOT EXISTS (SELECT 1 FROM quant UNION SELECT 1 FROM product WHERE stock IS NOT NULL)
  price breaks, of which the smallest is used: SELECT item FROM vendor JOIN goods ON key = product GROUP BY item, supplier HAVING count(*) > 1
  the dates of sales that state no commitment date, and so are due at once: |
    SELECT line.sale FROM sale_line AS line LEFT JOIN sale ON sale.id = line.sale WHERE coalesce(line.due, sale.due) IS NULL
  the states of sales that have none, and so count as confirmed: |
    SELECT line.sale FROM sale_line AS line LEFT JOIN sale ON sale.id = line.sale WHERE coalesce(line.state, sale.state) IS NULL
  purchases from a vendor who has no price for the product: SELECT purchase FROM on_order LEFT JOIN offer USING (item, supplier) WHERE source IS NULL
  purchases, as there is no export of their lines: SELECT id FROM purchase WHERE NOT EXISTS (SELECT 1 FROM purchase_line)
  sales, as there is no export of their lines: SELECT id FROM sale WHERE NOT EXISTS (SELECT 1 FROM sale_line)
