import {
  all,
  type Application,
  bean,
  Duration,
  optional,
  properties,
  starter,
  token,
  Type,
  wrap,
} from 'leaven'
import { replace } from 'leaven/testing'
import { exactly } from './exactly.ts'

class Store {
  size = 0
}
const Clock = token<() => Date>('clock')
const Settings = properties('shop', { name: Type.String(), wait: Type.Optional(Duration()) })

const Users = bean({
  inject: { clock: Clock, store: optional(Store), stores: all(Store), settings: Settings },
  create: async ({ clock, store, stores, settings }) => {
    exactly<() => Date>()(clock)
    exactly<Store | undefined>()(store)
    exactly<Store[]>()(stores)
    exactly<string>()(settings.name)
    exactly<number | undefined>()(settings.wait)
    // @ts-expect-error bound properties are frozen
    settings.name = 'other'
    return { count: 1 }
  },
  destroy: (users) => exactly<{ count: number }>()(users),
})

declare const app: Application
exactly<{ count: number }>()(await app.get(Users))
exactly<Store[]>()(await app.get(all(Store)))

bean({ provides: Clock, create: () => () => new Date() })
bean({ provides: Store, create: () => new Store(), destroy: (store) => store.size })
wrap(Users, { create: (users) => ({ count: users.count + 1 }) })
starter({
  name: 'a',
  inject: { users: Users },
  plugin: (_, { users }) => exactly<number>()(users.count),
})

// @ts-expect-error a clock is a function
bean({ provides: Clock, create: () => new Date() })
// @ts-expect-error a promise of the wrong type is wrong too
bean({ provides: Store, create: async () => 'store' })
// @ts-expect-error only what is listed is injected
bean({ inject: { clock: Clock }, create: ({ store }) => store })
// @ts-expect-error an optional dependency may be undefined
bean({ inject: { store: optional(Store) }, create: ({ store }) => store.size })
// @ts-expect-error a name is not a key
bean({ inject: { clock: 'clock' }, create: () => 1 })
// @ts-expect-error a wrap keeps the type
wrap(Users, { create: () => 'users' })
// @ts-expect-error a replacement has the key's type
replace(Clock, new Date())

const Sms = properties('sms', { url: Type.String() })
bean({
  inject: { settings: Sms, clock: Clock },
  check: async ({ settings }) => new URL(settings.url),
  create: (_, url) => exactly<URL>()(url),
})
// @ts-expect-error no bean exists yet when a check runs
bean({ inject: { clock: Clock }, check: ({ clock }) => clock, create: () => 1 })
