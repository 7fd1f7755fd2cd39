import { type Static, Type } from 'leaven'
import { Profile } from '../profiles/schemas.ts'
import { Text } from '../text.ts'

export const NewArticle = Type.Object({
  title: Text(255),
  description: Text(2000),
  body: Text(100_000),
  tagList: Type.Optional(Type.Array(Type.String({ maxLength: 64 }), { maxItems: 50 })),
})
export type NewArticle = Static<typeof NewArticle>

export const ArticleChanges = Type.Partial(NewArticle)
export type ArticleChanges = Static<typeof ArticleChanges>

export const Paging = Type.Object({
  limit: Type.Integer({ minimum: 1, default: 20, description: 'A page has at most 100.' }),
  offset: Type.Integer({ minimum: 0, maximum: 2 ** 31 - 1, default: 0 }),
})

export const ArticleSearch = Type.Object({
  ...Paging.properties,
  tag: Type.Optional(Type.String()),
  author: Type.Optional(Type.String({ description: "The author's username." })),
  favorited: Type.Optional(Type.String({ description: 'The username of a reader who likes it.' })),
})
export type ArticleSearch = Static<typeof ArticleSearch>

export const Article = Type.Object({
  slug: Type.String(),
  title: Type.String(),
  description: Type.String(),
  body: Type.String(),
  tagList: Type.Array(Type.String()),
  createdAt: Type.String({ format: 'date-time' }),
  updatedAt: Type.String({ format: 'date-time' }),
  favorited: Type.Boolean(),
  favoritesCount: Type.Integer(),
  author: Profile,
})
export type Article = Static<typeof Article>

export const ArticlePage = Type.Object({
  articles: Type.Array(Article),
  articlesCount: Type.Integer(),
})
export type ArticlePage = Static<typeof ArticlePage>
