# ERPNext's exports in CSV or xlsx, or its documents as JSON, in files named after their document types.
# All warehouses count as one.
settings: {chain_id: erpnext, as_of: today, periods: 90}

helpers:
  item:
    sheet: Item
    columns:
      item: [Item Code, ID]
      is_stock: [Maintain Stock, is_stock_item]
      disabled: Disabled
      supplier: [Default Supplier (Item Defaults), item_defaults/default_supplier, default_supplier]
      lead: [Lead Time in days, lead_time_days]
      minimum: [Minimum Order Qty, min_order_qty]
      safety: Safety Stock
      price: Last Purchase Rate
      value: Valuation Rate
    may_lack: [is_stock, disabled, minimum, safety, value]
    numbers: [lead, minimum, safety, price, value]
    repeat: [item, is_stock, disabled]
  bin:
    sheet: Bin
    optional: true
    columns: {item: Item Code, quantity: [Actual Qty, Actual Quantity]}
    numbers: quantity
  bom:
    sheet: BOM
    optional: true
    columns:
      item: Item
      id: [ID, name]
      batch: Quantity
      is_active: Is Active
      is_default: Is Default
      docstatus: docstatus
      operating_cost: Operating Cost
      component: [Item Code (Items), items/item_code]
      quantity: [Stock Qty (Items), items/stock_qty, Qty (Items), items/qty]
      workstation: [Workstation (Operations), operations/workstation]
      minutes: [Operation Time (Operations), operations/time_in_mins]
    may_lack: [docstatus, operating_cost, workstation, minutes]
    numbers: [batch, operating_cost, quantity, minutes]
    repeat: [item, id, batch, is_active, is_default, docstatus, operating_cost]
  workstation:
    sheet: Workstation
    optional: true
    columns:
      id: [Workstation Name, ID, name]
      begins: [Start Time (Working Hours), working_hours/start_time]
      ends: [End Time (Working Hours), working_hours/end_time]
    may_lack: [begins, ends]
    days: [begins, ends]
    repeat: id
  sale:
    sheet: Sales Order
    optional: true
    columns:
      id: [ID, name]
      customer: Customer
      status: Status
      item: [Item Code (Items), items/item_code]
      quantity: [Quantity (Items), items/qty]
      done: [Delivered Qty (Items), items/delivered_qty]
      factor: [UOM Conversion Factor (Items), items/conversion_factor]
      due: [Delivery Date (Items), items/delivery_date, Delivery Date]
    may_lack: factor
    numbers: [quantity, done, factor]
    repeat: [id, customer, status, due]
  purchase:
    sheet: Purchase Order
    optional: true
    columns:
      id: [ID, name]
      supplier: Supplier
      status: Status
      item: [Item Code (Items), items/item_code]
      quantity: [Quantity (Items), items/qty]
      done: [Received Qty (Items), items/received_qty]
      factor: [UOM Conversion Factor (Items), items/conversion_factor]
      due: [Expected Delivery Date (Items), items/expected_delivery_date, Required By (Items), items/schedule_date]
    may_lack: factor
    numbers: [quantity, done, factor]
    repeat: [id, supplier, status]

  goods:
    query: |
      SELECT item, max(supplier) AS supplier, max(lead) AS lead, max(minimum) AS minimum, max(safety) AS safety,
             nullif(max(price), 0) AS price, nullif(max(value), 0) AS value
      FROM item WHERE is_stock IS NOT '0' AND disabled IS NOT '1' GROUP BY item
  recipe:
    query: |
      SELECT 'make ' || item AS source, * FROM bom
      WHERE is_active = '1' AND is_default = '1' AND coalesce(docstatus, '1') = '1' AND item IN (SELECT item FROM goods)
  offer:
    query: |
      SELECT 'buy ' || item AS source, * FROM goods
      WHERE CASE WHEN item IN (SELECT item FROM recipe) THEN supplier IS NOT NULL AND price IS NOT NULL
                 ELSE supplier IS NOT NULL OR price IS NOT NULL END
  on_order:
    query: |
      SELECT id, item, supplier, sum((quantity - coalesce(done, 0)) * coalesce(factor, 1)) AS quantity, due FROM purchase
      WHERE status NOT IN ('Cancelled', 'Closed', 'Completed', 'Delivered', 'On Hold') AND quantity > coalesce(done, 0)
      GROUP BY id, item, due
  on_sale:
    query: |
      SELECT id, item, customer, sum((quantity - coalesce(done, 0)) * coalesce(factor, 1)) AS quantity, due FROM sale
      WHERE status NOT IN ('Draft', 'Cancelled', 'Closed', 'Completed', 'On Hold') AND quantity > coalesce(done, 0)
      GROUP BY id, item, due

tables:
  items:
    query: |
      SELECT item AS id, stock, safety AS safety_stock, value
      FROM goods LEFT JOIN (SELECT item, sum(quantity) AS stock FROM bin GROUP BY item) USING (item)
  sources:
    - query: SELECT DISTINCT source AS id, item, operating_cost / batch AS unit_cost FROM recipe
    - query: |
        SELECT source AS id, item, supplier, lead AS lead_time_days, coalesce(price, value) AS unit_cost, minimum AS minimum_order
        FROM offer
  inputs:
    query: |
      SELECT source, component AS item, sum(quantity) / batch AS quantity FROM recipe
      WHERE component IN (SELECT item FROM goods) GROUP BY 1, 2
  source_lines:
    query: |
      SELECT source, workstation AS line, sum(coalesce(minutes, 0)) / 60.0 / batch AS hours_per_unit FROM recipe
      WHERE workstation IS NOT NULL GROUP BY 1, 2
  lines:
    query: |
      SELECT id, coalesce(round(24 * sum(ends - begins + (ends < begins)), 6), 8) AS hours_per_day
      FROM (SELECT DISTINCT workstation AS id FROM recipe WHERE workstation IS NOT NULL) LEFT JOIN workstation USING (id)
      GROUP BY id
  demands:
    query: SELECT id || '/' || item AS id, item, customer, quantity, due FROM on_sale WHERE item IN (SELECT item FROM goods)
  open_orders:
    query: SELECT id || '/' || item AS id, source, quantity, due AS arrives FROM on_order JOIN offer USING (item)

refused:
  statuses that are not known. Export them in English: |
    SELECT coalesce(status, '') FROM (SELECT status FROM sale UNION SELECT status FROM purchase)
    WHERE coalesce(status, '') NOT IN ('Draft', 'On Hold', 'To Pay', 'To Deliver and Bill', 'To Receive and Bill', 'To Bill',
                                       'To Deliver', 'To Receive', 'Delivered', 'Completed', 'Cancelled', 'Closed')
  switches that are neither 0 nor 1: |
    SELECT * FROM (SELECT is_stock AS switch FROM item UNION SELECT disabled FROM item UNION SELECT is_active FROM bom
                   UNION SELECT is_default FROM bom) WHERE switch NOT IN ('0', '1')
  lines with an item but no quantity, in: |
    SELECT id FROM sale WHERE item IS NOT NULL AND quantity IS NULL UNION SELECT id FROM purchase WHERE item IS NOT NULL AND quantity IS NULL
    UNION SELECT id FROM bom WHERE component IS NOT NULL AND quantity IS NULL

left_out:
  holidays, work orders, price lists, and all suppliers of an item but its default one: ""
  items that are disabled or keep no stock: SELECT item FROM item WHERE item NOT IN (SELECT item FROM goods)
  bills of materials that are not the active default: SELECT id FROM bom WHERE id NOT IN (SELECT id FROM recipe)
  components that are no such item: SELECT component FROM recipe WHERE component NOT IN (SELECT item FROM goods)
  the hours of workstations that state none, and so work 8: |
    SELECT workstation FROM recipe WHERE workstation IS NOT NULL AND workstation NOT IN (SELECT id FROM workstation WHERE ends IS NOT NULL)
  stock, as there is no export of Bin, of: SELECT item FROM goods WHERE NOT EXISTS (SELECT 1 FROM bin)
  all demand, as there is no export of: SELECT 'Sales Order' WHERE NOT EXISTS (SELECT 1 FROM sale)
  sales of what is no such item: SELECT id FROM on_sale WHERE item NOT IN (SELECT item FROM goods)
  purchases of what is not usually bought: SELECT id FROM on_order WHERE item NOT IN (SELECT item FROM offer)
  the supplier of purchases that count as from the default one: |
    SELECT id FROM on_order JOIN offer USING (item) WHERE on_order.supplier IS NOT offer.supplier
