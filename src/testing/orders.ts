/** An order event, ready for `broker.produce`. */
export interface OrderRecord {
  /** The customer's id. */
  key: string
  /** JSON with `orderId`, `customerId`, `product`, `quantity`, `totalCents`, `country`, `status` and `placedAt` (ms). */
  value: string
  timestamp: number
}

const PRODUCTS = [
  ['kettle', 3499],
  ['lamp', 2250],
  ['notebook', 495],
  ['backpack', 5900],
  ['headphones', 12_900],
  ['umbrella', 1875],
] as const
const COUNTRIES = ['BR', 'DE', 'FR', 'GB', 'IN', 'JP', 'NG', 'US']
const STATUSES = ['placed', 'paid', 'shipped', 'delivered', 'returned']
const FIRST_ORDER_AT = Date.UTC(2025, 0, 1)

/** Makes `count` JSON order events, in time order from the start of 2025. The same seed gives the same events. */
export function generateOrders(count: number, seed = 1): OrderRecord[] {
  let state = seed
  // A linear congruential generator; scaling uses its high bits, which are the random ones.
  const below = (limit: number) => {
    state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0
    return Math.floor((state / 2 ** 32) * limit)
  }
  const pick = <Item>(items: readonly Item[]) => items[below(items.length)]!

  let timestamp = FIRST_ORDER_AT
  return Array.from({ length: count }, (_, index) => {
    timestamp += 1 + below(500)
    const key = `customer-${below(10_000)}`
    const [product, priceCents] = pick(PRODUCTS)
    const quantity = 1 + below(5)
    // Joining gives one flat string, where `+` would keep a tree of pieces alive for each order.
    const value = [
      `{"orderId":${index + 1},"customerId":"${key}","product":"${product}","quantity":${quantity}`,
      `"totalCents":${quantity * priceCents},"country":"${pick(COUNTRIES)}","status":"${pick(STATUSES)}"`,
      `"placedAt":${timestamp}}`,
    ].join(',')
    return { key, value, timestamp }
  })
}
