# Reads a network from Tryton's database. An item is known by its product's code, and all warehouses count as one.
database: sqlite:///erp.sqlite
settings: {chain_id: tryton, as_of: today, periods: 30}

tables:
  items:
    query: |
      SELECT product.code AS id, (
        SELECT sum(internal_quantity * (CAST(goes.type = 'storage' AS int) - CAST(comes.type = 'storage' AS int)))
        FROM stock_move JOIN stock_location AS comes ON comes.id = from_location
        JOIN stock_location AS goes ON goes.id = to_location WHERE stock_move.product = product.id AND state = 'done'
      ) AS stock
      FROM product_product AS product JOIN product_template AS template ON template.id = product.template
      WHERE product.active AND template.type = 'goods' ORDER BY 1
  sources:
    - query: |
        SELECT product.code AS item, party.name AS supplier, offer.lead_time, (
          SELECT CAST(unit_price AS float) FROM purchase_product_supplier_price WHERE product_supplier = offer.id
          ORDER BY quantity LIMIT 1
        ) AS unit_cost
        FROM purchase_product_supplier AS offer JOIN party_party AS party ON party.id = offer.party
        JOIN product_product AS product ON product.template = offer.template AND product.id = coalesce(offer.product, product.id)
        WHERE offer.active AND product.active ORDER BY offer.sequence, offer.id
      columns:
        id: {join: [item, supplier], with: " from "}
        lead_time_days: {column: lead_time, unit: seconds}
    - query: |
        SELECT product.code || ' by recipe ' || bom AS id, product.code AS item
        FROM "product_product-production_bom" AS link JOIN product_product AS product ON product.id = link.product
        ORDER BY link.sequence, link.id
  inputs:
    query: |
      SELECT made.code || ' by recipe ' || link.bom AS source, taken.code AS item, input.quantity / output.quantity AS quantity
      FROM "product_product-production_bom" AS link JOIN product_product AS made ON made.id = link.product
      JOIN production_bom_output AS output ON output.bom = link.bom AND output.product = made.id
      JOIN production_bom_input AS input ON input.bom = link.bom JOIN product_product AS taken ON taken.id = input.product
      ORDER BY input.id
  demands:
    query: |
      SELECT * FROM (
        SELECT sale.number || '/' || line.id AS id, product.code AS item, party.name AS customer,
               coalesce(sale.shipping_date, sale.sale_date) AS due, line.quantity - coalesce((
          SELECT sum(quantity) FROM stock_move WHERE origin = 'sale.line,' || line.id AND state = 'done'), 0) AS quantity
        FROM sale_line AS line JOIN sale_sale AS sale ON sale.id = line.sale JOIN party_party AS party ON party.id = sale.party
        JOIN product_product AS product ON product.id = line.product WHERE sale.state IN ('confirmed', 'processing')
      ) AS sold WHERE quantity > 0 ORDER BY id
  # Drafts count, so that a plan never proposes what is waiting for a buyer's approval.
  open_orders:
    query: |
      SELECT * FROM (
        SELECT coalesce(nullif(purchase.reference, ''), 'purchase ' || purchase.id) AS id,
               product.code || ' from ' || party.name AS source,
               coalesce(line.delivery_date_store, purchase.delivery_date, purchase.purchase_date) AS arrives, line.quantity - coalesce((
          SELECT sum(quantity) FROM stock_move WHERE origin = 'purchase.line,' || line.id AND state = 'done'), 0) AS quantity
        FROM purchase_line AS line JOIN purchase_purchase AS purchase ON purchase.id = line.purchase
        JOIN party_party AS party ON party.id = purchase.party JOIN product_product AS product ON product.id = line.product
        WHERE purchase.state IN ('draft', 'quotation', 'confirmed', 'processing')
      ) AS bought WHERE quantity > 0 ORDER BY id

left_out:
  units of measure, work centres, production orders and the lead times of production: ""
