import { Type } from 'leaven'
import { controller } from 'leaven/web'
import { Profiles } from './profiles.service.ts'
import { Profile } from './schemas.ts'

const response = Type.Object({ profile: Profile })

export const profilesController = controller({
  name: 'profiles',
  path: '/api/profiles/:username',
  inject: { profiles: Profiles },
  routes: (route, { profiles }) => ({
    get: route.get('/', { auth: 'optional', response }, async ({ params, principal }) => ({
      profile: await profiles.get(params.username, principal),
    })),
    follow: route.post('/follow', { response }, async ({ params, principal }) => ({
      profile: await profiles.follow(params.username, principal),
    })),
    unfollow: route.delete('/follow', { response }, async ({ params, principal }) => ({
      profile: await profiles.unfollow(params.username, principal),
    })),
  }),
})
