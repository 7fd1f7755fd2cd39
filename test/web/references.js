const integer = (more) => ({ type: 'integer', ...more })
const text = (more) => ({ type: 'string', ...more })
const field = (value, more) => ({ type: 'object', properties: { value }, ...more })
const ORDER = 'https://shop.example/v1/orders/order.json'

export const SHARED = [
  integer({ $id: 'https://shop.example/v1/orders/count.json' }),
  text({ $id: 'https://shop.example/v1/count.json' }),
  integer({ $id: 'https://shop.example/top.json' }),
  integer({ $id: 'Count' }),
  integer({ $id: 'urn:shop:count' }),
  {
    $id: 'https://shop.example/v1/common.json#',
    definitions: {
      anchored: integer({ $id: '#count' }),
      onward: { $ref: 'orders/count.json' },
      inner: integer({ $id: 'parts/inner.json' }),
    },
  },
]

/** In each, `value` must be an integer. */
export const REFERRING = {
  sibling: field({ $ref: 'count.json' }, { $id: ORDER }),
  parent: field({ $ref: '../../top.json' }, { $id: ORDER }),
  path: field({ $ref: '/top.json' }, { $id: ORDER }),
  anchor: field({ $ref: '../common.json#count' }, { $id: ORDER }),
  onward: field({ $ref: '../common.json#/definitions/onward' }, { $id: ORDER }),
  innerOfShared: field({ $ref: '../parts/inner.json' }, { $id: ORDER }),
  plainName: field({ $ref: 'Count' }, { $id: ORDER }),
  urn: field({ $ref: 'urn:shop:count' }, { $id: 'urn:shop:order' }),
  nameInUrn: field({ $ref: 'Count' }, { $id: 'urn:shop:order' }),
  nearestBase: field(
    { $id: 'orders/', allOf: [{ $ref: 'count.json' }] },
    { $id: 'https://shop.example/v1/index.json' },
  ),
  innerId: field(
    { $ref: 'https://shop.example/v1/orders/size.json' },
    { $id: ORDER, definitions: { size: integer({ $id: 'size.json' }) } },
  ),
  ownAnchor: field({ $ref: '#size' }, { definitions: { size: integer({ $id: '#size' }) } }),
  pointerBelowAnchor: field(
    { $id: '#value', allOf: [{ $ref: '#/definitions/size' }] },
    { definitions: { size: integer() } },
  ),
  escaped: field(
    { $ref: '#/definitions/a~1b%20c/definitions/' },
    { $id: 'file:///c:/order.json', definitions: { 'a/b c': { definitions: { '': integer() } } } },
  ),
  idInData: field(
    { $ref: 'Size' },
    { examples: [text({ $id: 'Size' })], definitions: { default: integer({ $id: 'Size' }) } },
  ),
  intoTuple: field(
    { $ref: '#/definitions/pair/items/1' },
    { definitions: { pair: { type: 'array', items: [text(), integer()] } } },
  ),
}
