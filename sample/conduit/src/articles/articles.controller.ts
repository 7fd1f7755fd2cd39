import { Type } from 'leaven'
import { controller } from 'leaven/web'
import { Articles } from './articles.service.ts'
import { Library } from './library.service.ts'
import {
  Article,
  ArticleChanges,
  ArticlePage,
  ArticleSearch,
  NewArticle,
  Paging,
} from './schemas.ts'

const response = Type.Object({ article: Article })

export const articlesController = controller({
  name: 'articles',
  path: '/api/articles',
  inject: { articles: Articles, library: Library },
  routes: (route, { articles, library }) => ({
    list: route.get(
      '/',
      { auth: 'optional', query: ArticleSearch, response: ArticlePage },
      ({ query, principal }) => library.search(query, principal),
    ),
    feed: route.get('/feed', { query: Paging, response: ArticlePage }, ({ query, principal }) =>
      library.search({ ...query, followedBy: principal.subject }, principal),
    ),
    get: route.get('/:slug', { auth: 'public', response }, async ({ params, principal }) => ({
      article: await library.get(params.slug, principal),
    })),
    publish: route.post(
      '/',
      { body: Type.Object({ article: NewArticle }), response, status: 201 },
      async ({ body, principal }) => ({ article: await articles.publish(body.article, principal) }),
    ),
    update: route.put(
      '/:slug',
      { body: Type.Object({ article: ArticleChanges }), response },
      async ({ params, body, principal }) => ({
        article: await articles.update(params.slug, body.article, principal),
      }),
    ),
    delete: route.delete('/:slug', { status: 204 }, ({ params, principal }) =>
      articles.delete(params.slug, principal),
    ),
    favorite: route.post('/:slug/favorite', { response }, async ({ params, principal }) => ({
      article: await articles.favorite(params.slug, principal),
    })),
    unfavorite: route.delete('/:slug/favorite', { response }, async ({ params, principal }) => ({
      article: await articles.unfavorite(params.slug, principal),
    })),
  }),
})
