import type { CredentialProvider } from '../../contract/credentials.js'
import { findKeys } from '../aws/keys.js'
import { loadSigner, mskRegion, mskToken } from '../aws/msk-token.js'
import type { AwsSettings } from '../descriptions/aws.js'
import { resolveFields } from '../secrets.js'

/** Amazon MSK with IAM. */
export const provider: CredentialProvider<AwsSettings> = {
  async resolve(described, context, broker) {
    const settings = await resolveFields(described, context)
    const region = await mskRegion(settings.region, broker, settings.profile)
    const { executor } = context
    return {
      kind: 'token',
      identity: ['aws', settings, region],
      async issue(request) {
        // First, because installing the signer also brings the SDK.
        await loadSigner()
        const keys = await findKeys(settings, region, request)
        for (const secret of [keys.secretAccessKey, keys.sessionToken]) if (secret) executor.conceal(secret)
        return mskToken(keys, region)
      },
    }
  },
}
