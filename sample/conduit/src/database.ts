import type { Generated } from 'kysely'
import { UniqueViolationError } from 'leaven/datasource'
import { database, type TransactionOptions } from 'leaven/orm'

export interface Schema {
  users: {
    id: string
    username: string
    email: string
    /** In lower case: an address is one account however it is typed. */
    emailKey: string
    passwordHash: string
    bio: string
    image: string
  }
  follows: { followerId: string; followedId: string }
  articles: {
    id: Generated<number>
    authorId: string
    slug: string
    title: string
    description: string
    body: string
    createdAt: Date
    updatedAt: Date
  }
  tags: { articleId: number; name: string }
  favorites: { articleId: number; userId: string }
  comments: {
    id: Generated<number>
    articleId: number
    authorId: string
    body: string
    createdAt: Date
  }
}

export const Db = database<Schema>()

/**
 * For writes that can meet on the same rows. MySQL's default isolation would lock their neighbours
 * too, and at any level it may settle a race by giving one transaction up.
 */
export const CONTENDED: TransactionOptions = { isolation: 'read committed', retries: 5 }

/** Following or favouring twice is the same as doing it once. */
export function ignoreDuplicate(error: unknown): void {
  if (!(error instanceof UniqueViolationError)) throw error
}
