platform: free
