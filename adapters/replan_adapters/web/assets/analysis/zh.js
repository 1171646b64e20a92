// The analysis page in Chinese.

export const chinese = {};
