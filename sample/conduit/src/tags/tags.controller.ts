import { Type } from 'leaven'
import { controller } from 'leaven/web'
import { Tags } from './tags.service.ts'

const response = Type.Object({ tags: Type.Array(Type.String()) })

export const tagsController = controller({
  name: 'tags',
  path: '/api/tags',
  inject: { tags: Tags },
  routes: (route, { tags }) => ({
    list: route.get('/', { auth: 'public', response }, async () => ({ tags: await tags.all() })),
  }),
})
