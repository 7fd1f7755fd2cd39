import { loadConfig, properties } from 'leaven'
import { folder } from './folders.js'

export const load = (t, files, options) =>
  loadConfig({ root: folder(t, files), env: {}, ...options })

/** Binds `fields` under the prefix `shop`. */
export async function bind(t, fields, files, options) {
  return (await load(t, files, options)).bind(properties('shop', fields))
}

export const yml = (text) => ({ 'application.yml': text })
