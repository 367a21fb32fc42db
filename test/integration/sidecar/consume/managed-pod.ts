import type { Rig } from '../../../support/rig.ts';

export async function managedPod(rig: Rig, handler?, env = {}) {
  const pod = await rig.pod(handler, {}, { args: ['--managed'], env });
  const set = (settings: object) => pod.sidecar.fetch('/v1/settings', 'PATCH', settings);
  await set({ paused: false, appReady: false });
  return { ...pod, set, isReady: async () => (await pod.sidecar.fetch('/readyz')).ok };
}
