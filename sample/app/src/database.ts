import type { Generated } from 'kysely'
import { database } from 'leaven/orm'

export interface Schema {
  users: { id: Generated<number>; name: string; email: string; age: number | null }
}

export const Db = database<Schema>()
