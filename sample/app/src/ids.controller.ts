import { IdGenerator } from 'id-leaven-autoconfigure'
import { controller } from 'leaven/web'

export const idsController = controller({
  name: 'ids',
  path: '/ids',
  inject: { ids: IdGenerator },
  routes: (route, { ids }) => ({
    next: route.get('/next', () => ids.next()),
  }),
})
