# frePPLe's workbook, a folder of its sheets, or one of its JSON data sets. An item at a location is "item@location".
settings: {chain_id: frepple, periods: 120}

helpers:
  parameter:
    sheet: [parameter, common.parameter]
    optional: true
    columns: {name: name, value: value}
  item:
    sheet: [item, input.item]
    columns: {name: name, owner: [owner, owner_id], cost: cost}
    may_lack: [owner, cost]
    numbers: cost
  buffer:
    sheet: [buffer, input.buffer]
    optional: true
    columns: {item: &item [item, item_id], location: &location [location, location_id], onhand: onhand, minimum: minimum}
    may_lack: [onhand, minimum]
    numbers: [onhand, minimum]
  operation:
    sheet: [operation, input.operation]
    optional: true
    columns:
      name: name
      type: type
      item: *item
      location: *location
      owner: [owner, owner_id]
      priority: priority
      cost: cost
      duration: {column: duration, unit: seconds}
      per_unit: {column: [duration per unit, duration_per], unit: seconds}
      minimum: size minimum
      multiple: size multiple
      begins: effective start
      ends: effective end
    may_lack: [type, item, owner, priority, cost, duration, per_unit, minimum, multiple, begins, ends]
    numbers: [priority, cost, minimum, multiple]
    days: [duration, per_unit]
  material:
    sheet: [operation material, input.operationmaterial]
    optional: true
    columns: {operation: &operation [operation, operation_id], item: *item, quantity: quantity, fixed: [fixed quantity, quantity_fixed], choice: name, priority: priority}
    may_lack: [fixed, choice, priority]
    numbers: [quantity, fixed, priority]
  resource:
    sheet: [resource, input.resource]
    optional: true
    columns: {name: name, type: type, maximum: maximum, owner: [owner, owner_id]}
    may_lack: [type, maximum, owner]
    numbers: maximum
  load:
    sheet: [operation resource, input.operationresource]
    optional: true
    columns: {operation: *operation, resource: [resource, resource_id], quantity: quantity}
    may_lack: quantity
    numbers: quantity
  item_supplier:
    sheet: [item supplier, input.itemsupplier]
    optional: true
    columns:
      item: *item
      location: *location
      supplier: &supplier [supplier, supplier_id]
      lead: {column: lead time, unit: seconds}
      cost: cost
      priority: priority
      minimum: size minimum
      multiple: size multiple
    may_lack: [location, lead, cost, priority, minimum, multiple]
    numbers: [cost, priority, minimum, multiple]
    days: lead
  item_distribution:
    sheet: [item distribution, input.itemdistribution]
    optional: true
    columns:
      item: *item
      location: *location
      origin: &origin [origin, origin_id]
      lead: {column: lead time, unit: seconds}
      cost: cost
      priority: priority
      minimum: size minimum
      multiple: size multiple
    may_lack: [lead, cost, priority, minimum, multiple]
    numbers: [cost, priority, minimum, multiple]
    days: lead
  demand:
    sheet: [sales order, demand, input.demand]
    optional: true
    columns: {name: name, item: *item, location: *location, customer: [customer, customer_id], status: status, quantity: quantity, due: due}
    may_lack: [customer, status]
    numbers: quantity
  purchase_order:
    sheet: [purchase order, input.operationplan]
    optional: true
    columns: {reference: reference, status: status, quantity: quantity, ends: &ends [receipt date, end date], item: *item, location: *location, supplier: *supplier}
    may_lack: [item, location, supplier]
    numbers: quantity
  distribution_order:
    sheet: [distribution order, input.operationplan]
    optional: true
    columns: {reference: reference, status: status, quantity: quantity, ends: *ends, item: *item, location: [destination, destination_id], origin: *origin}
    may_lack: [item, location, origin]
    numbers: quantity
  manufacturing_order:
    sheet: [manufacturing order, input.operationplan]
    optional: true
    columns: {reference: reference, status: status, quantity: quantity, ends: *ends, operation: *operation}
    may_lack: operation
    numbers: quantity

  # A supplier or a lane that names a group of items holds for all of them.
  member:
    query: |
      WITH RECURSIVE below(family, item) AS (
        SELECT name, name FROM item UNION SELECT family, item.name FROM below JOIN item ON item.owner = below.item
      )
      SELECT * FROM below WHERE item NOT IN (SELECT owner FROM item WHERE owner IS NOT NULL)
  # The steps of a routing are one source. Each choice of an alternate or a split is a source of its own.
  step:
    query: |
      SELECT iif(above.type = 'routing', above.name, own.name) AS source, own.*
      FROM operation AS own LEFT JOIN operation AS above ON above.name = own.owner
      WHERE coalesce(own.type, '') NOT IN ('alternate', 'split')
  made:
    query: |
      WITH output AS (SELECT source, material.item, sum(quantity) AS yield FROM step JOIN material ON operation = name WHERE quantity > 0 GROUP BY 1, 2),
      named AS (
        SELECT own.*, coalesce(own.location, above.location) AS site,
               coalesce(own.item, above.item, (SELECT min(item) FROM output WHERE source = own.name)) AS product
        FROM step AS own LEFT JOIN operation AS above ON above.name = own.owner WHERE own.source = own.name
      )
      SELECT name AS source, product AS item, site AS location, priority, minimum, multiple, begins, ends, coalesce(yield, 1) AS yield
      FROM named LEFT JOIN output ON output.source = name AND output.item = product WHERE product IS NOT NULL AND priority IS NOT 0
  taken:
    query: |
      SELECT source, material.item, made.location, -sum(quantity) / yield AS quantity
      FROM made JOIN step USING (source) JOIN material ON operation = step.name
      WHERE quantity < 0 AND (choice IS NULL OR material.rowid = (
        SELECT rowid FROM material AS other WHERE (other.operation, other.choice) = (material.operation, material.choice)
        ORDER BY other.priority LIMIT 1))
      GROUP BY 1, 2
  wanted:
    query: SELECT * FROM demand WHERE coalesce(status, 'open') IN ('open', 'quote')
  lane:
    query: SELECT member.item, location, origin, lead, cost, priority, minimum, multiple FROM item_distribution AS d JOIN member ON family = d.item WHERE priority IS NOT 0
  needed:
    query: |
      WITH RECURSIVE need(item, location) AS (
        SELECT item, location FROM wanted UNION SELECT item, location FROM taken UNION SELECT item, location FROM buffer
        UNION SELECT item, origin FROM need JOIN lane USING (item, location)
      )
      SELECT * FROM need
  bought:
    query: |
      SELECT 'buy ' || needed.item || '@' || needed.location || ' from ' || supplier AS source, needed.*, supplier, lead,
             coalesce(s.cost, item.cost) AS cost, minimum, multiple, min(coalesce(priority, 1)) AS priority
      FROM item_supplier AS s JOIN member ON family = s.item JOIN item ON item.name = member.item
      JOIN needed ON needed.item = member.item AND needed.location = coalesce(s.location, needed.location)
      WHERE priority IS NOT 0 GROUP BY 1
  moved:
    query: |
      SELECT 'move ' || item || ' from ' || origin || ' to ' || location AS source, item, location, origin, lead, cost, minimum, multiple,
             min(coalesce(priority, 1)) AS priority
      FROM lane JOIN needed USING (item, location) GROUP BY 1
  line:
    query: |
      SELECT name, 24 * coalesce((SELECT sum(coalesce(maximum, 1)) FROM resource AS one WHERE one.owner = resource.name), maximum, 1) AS hours
      FROM resource WHERE coalesce(type, 'default') = 'default' AND name IN (SELECT resource FROM load)
  placed:
    query: |
      SELECT reference, status, source, quantity, ends FROM purchase_order LEFT JOIN bought USING (item, location, supplier) WHERE supplier IS NOT NULL
      UNION ALL SELECT reference, status, source, quantity, ends FROM distribution_order LEFT JOIN moved USING (item, location, origin) WHERE origin IS NOT NULL
      UNION ALL SELECT reference, status, source, quantity * yield, o.ends FROM manufacturing_order AS o LEFT JOIN made ON source = operation WHERE operation IS NOT NULL

tables:
  settings:
    query: |
      SELECT 'as_of' AS name,
             coalesce((SELECT value FROM parameter WHERE name = 'currentdate' AND lower(value) NOT IN ('now', 'today')), date('now')) AS value
  items:
    query: |
      SELECT place.item || '@' || location AS id, sum(onhand) AS stock, max(minimum) AS safety_stock, nullif(cost, 0) AS value
      FROM (SELECT * FROM needed UNION SELECT item, location FROM made) AS place
      LEFT JOIN buffer USING (item, location) LEFT JOIN item ON name = place.item GROUP BY 1
  sources:
    query: |
      SELECT id, item, supplier, lead_time_days, unit_cost, minimum_order, order_multiple, "from", until FROM (
        SELECT source AS id, made.item || '@' || made.location AS item, NULL AS supplier, sum(duration) AS lead_time_days,
               sum(cost) / yield AS unit_cost, made.minimum * yield AS minimum_order, made.multiple * yield AS order_multiple,
               made.begins AS "from", made.ends AS until, coalesce(made.priority, 1) AS priority
        FROM made JOIN step USING (source) GROUP BY source
        UNION ALL SELECT source, item || '@' || location, supplier, lead, cost, minimum, multiple, NULL, NULL, priority FROM bought
        UNION ALL SELECT source, item || '@' || location, NULL, lead, cost, minimum, multiple, NULL, NULL, priority FROM moved
      ) ORDER BY priority, id
  inputs:
    query: |
      SELECT source, item || '@' || location AS item, quantity FROM taken
      UNION ALL SELECT source, item || '@' || origin, 1 FROM moved
  source_lines:
    query: |
      SELECT source, resource AS line, 24 * sum(coalesce(per_unit, 0) * coalesce(load.quantity, 1)) / yield AS hours_per_unit
      FROM made JOIN step USING (source) JOIN load ON operation = step.name WHERE resource IN (SELECT name FROM line) GROUP BY 1, 2
  lines:
    query: SELECT name AS id, hours AS hours_per_day FROM line
  demands:
    query: SELECT name AS id, item || '@' || location AS item, customer, quantity, due FROM wanted
  open_orders:
    query: |
      SELECT reference AS id, source, quantity, ends AS arrives FROM placed
      WHERE status IN ('approved', 'confirmed') AND source IS NOT NULL AND ends IS NOT NULL

refused:
  statuses that are not known: |
    SELECT status FROM demand WHERE status NOT IN ('inquiry', 'quote', 'open', 'closed', 'canceled')
    UNION SELECT status FROM placed WHERE status NOT IN ('proposed', 'approved', 'confirmed', 'completed', 'closed')

left_out:
  "calendars (each resource works all day), forecasts, skills, set-up matrices, dependencies, and demands' priorities and policies": ""
  resources that count in buckets or have no limit: SELECT resource FROM load WHERE resource NOT IN (SELECT name FROM line)
  the load of operations that take a fixed time: SELECT name FROM step JOIN load ON operation = name WHERE duration > 0
  the time for each unit of operations with no resource: SELECT name FROM step WHERE per_unit > 0 AND name NOT IN (SELECT operation FROM load)
  operations that make no item: SELECT source FROM step WHERE source NOT IN (SELECT source FROM made)
  by-products of: SELECT source FROM made JOIN step USING (source) JOIN material ON operation = name WHERE quantity > 0 AND material.item != made.item
  fixed quantities of: SELECT operation FROM material WHERE fixed != 0
  all but the first of the alternate materials of: SELECT operation FROM material WHERE choice IS NOT NULL GROUP BY operation, choice HAVING count(*) > 1
  the shares of splits: SELECT name FROM operation WHERE type = 'split'
  orders that fit no source or have no end date: SELECT reference FROM placed WHERE status IN ('approved', 'confirmed') AND (source IS NULL OR ends IS NULL)
