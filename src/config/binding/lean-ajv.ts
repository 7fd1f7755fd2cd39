import { Ajv, type Options } from 'ajv'

/**
 * Ajv without its meta-schema, which takes longer to compile than the rest of the configuration
 * takes to load. The build gives this class to env-schema too, which compiles at import.
 */
export default class LeanAjv extends Ajv {
  constructor(options: Options) {
    super({ ...options, meta: false, validateSchema: false, code: { optimize: false } })
  }
}
