import { Type } from 'leaven'

/** A string that is not blank, and fits its column. */
export const Text = (maxLength: number, options: { minLength?: number; format?: string } = {}) =>
  Type.String({ pattern: '\\S', maxLength, ...options })
