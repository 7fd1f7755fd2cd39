import { Type } from 'leaven'
import { controller } from 'leaven/web'
import { Comments } from './comments.service.ts'
import { Comment, NewComment } from './schemas.ts'

const Id = Type.Integer({ minimum: 0, maximum: 2 ** 31 - 1 })

export const commentsController = controller({
  name: 'comments',
  path: '/api/articles/:slug/comments',
  inject: { comments: Comments },
  routes: (route, { comments }) => ({
    list: route.get(
      '/',
      { auth: 'optional', response: Type.Object({ comments: Type.Array(Comment) }) },
      async ({ params, principal }) => ({ comments: await comments.list(params.slug, principal) }),
    ),
    add: route.post(
      '/',
      { body: Type.Object({ comment: NewComment }), response: Type.Object({ comment: Comment }) },
      async ({ params, body, principal }) => ({
        comment: await comments.add(params.slug, body.comment, principal),
      }),
    ),
    delete: route.delete(
      '/:id',
      { params: Type.Object({ slug: Type.String(), id: Id }), status: 204 },
      ({ params, principal }) => comments.delete(params.slug, params.id, principal),
    ),
  }),
})
